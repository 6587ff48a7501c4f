<?xml version="1.0" encoding="UTF-8"?>
<!-- A straight motorway: three lanes, 100 km. -->
<net version="1.20">
    <location netOffset="0,0" convBoundary="0,0,100000,0" origBoundary="0,0,100000,0" projParameter="!"/>

    <edge id="motorway" from="west" to="east">
        <lane id="motorway_0" index="0" speed="36.11" length="100000" shape="0,-8 100000,-8"/>
        <lane id="motorway_1" index="1" speed="36.11" length="100000" shape="0,-4.8 100000,-4.8"/>
        <lane id="motorway_2" index="2" speed="36.11" length="100000" shape="0,-1.6 100000,-1.6"/>
    </edge>

    <junction id="west" type="dead_end" x="0" y="0" incLanes="" intLanes="" shape="0,0 0,-9.6"/>
    <junction id="east" type="dead_end" x="100000" y="0" incLanes="motorway_0 motorway_1 motorway_2" intLanes="" shape="100000,-9.6 100000,0"/>
</net>
