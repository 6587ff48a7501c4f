<?xml version="1.0" encoding="UTF-8"?>
<!-- Two lanes, 50 km. A ramp joins at 600 m, and its lane ends 400 m later. -->
<net version="1.20">
    <location netOffset="0,0" convBoundary="0,-40,50000,0" origBoundary="0,-40,50000,0" projParameter="!"/>

    <edge id="approach" from="west" to="nose">
        <lane id="approach_0" index="0" speed="33.33" length="600" shape="0,-4.8 600,-4.8"/>
        <lane id="approach_1" index="1" speed="33.33" length="600" shape="0,-1.6 600,-1.6"/>
    </edge>
    <edge id="ramp" from="south" to="nose">
        <lane id="ramp_0" index="0" speed="25" length="301.8" shape="300,-40 500,-14 560,-9 600,-8"/>
    </edge>
    <edge id="merge" from="nose" to="taper">
        <lane id="merge_0" index="0" speed="25" length="400" acceleration="1" shape="600,-8 1000,-8"/>
        <lane id="merge_1" index="1" speed="33.33" length="400" shape="600,-4.8 1000,-4.8"/>
        <lane id="merge_2" index="2" speed="33.33" length="400" shape="600,-1.6 1000,-1.6"/>
    </edge>
    <edge id="onward" from="taper" to="east">
        <lane id="onward_0" index="0" speed="33.33" length="49000" shape="1000,-4.8 50000,-4.8"/>
        <lane id="onward_1" index="1" speed="33.33" length="49000" shape="1000,-1.6 50000,-1.6"/>
    </edge>

    <junction id="west" type="dead_end" x="0" y="0" incLanes="" intLanes="" shape="0,0 0,-6.4"/>
    <junction id="south" type="dead_end" x="300" y="-40" incLanes="" intLanes="" shape="300,-38.4 300,-41.6"/>
    <junction id="nose" type="unregulated" x="600" y="0" incLanes="ramp_0 approach_0 approach_1" intLanes="" shape="600,0 600,-9.6"/>
    <junction id="taper" type="unregulated" x="1000" y="0" incLanes="merge_0 merge_1 merge_2" intLanes="" shape="1000,0 1000,-9.6"/>
    <junction id="east" type="dead_end" x="50000" y="0" incLanes="onward_0 onward_1" intLanes="" shape="50000,-6.4 50000,0"/>

    <connection from="ramp" to="merge" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from="approach" to="merge" fromLane="0" toLane="1" dir="s" state="M"/>
    <connection from="approach" to="merge" fromLane="1" toLane="2" dir="s" state="M"/>
    <connection from="merge" to="onward" fromLane="1" toLane="0" dir="s" state="M"/>
    <connection from="merge" to="onward" fromLane="2" toLane="1" dir="s" state="M"/>
</net>
