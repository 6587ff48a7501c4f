<?xml version="1.0" encoding="UTF-8"?>
<!-- Drivers on the ramp take short gaps, and later move out to overtake. All want to go faster than 100 km/h. -->
<routes>
    <vType id="merging" length="4.5" minGap="1.5" tau="0.4" sigma="0.2" lcAssertive="2" lcSpeedGain="0.1" speedFactor="normc(0.95,0.05,0.85,1.1)" color="yellow"/>
    <vType id="passing" length="4.5" sigma="0.2" speedFactor="normc(1,0.05,0.9,1.2)" color="white"/>

    <route id="platoon" edges="approach merge onward"/>
    <route id="joining" edges="ramp merge onward"/>

    <flow id="passing" type="passing" route="platoon" begin="0" end="120" period="exp(0.15)" departLane="1" departSpeed="desired"/>
    <flow id="merging" type="merging" route="joining" begin="0" end="120" period="3" departSpeed="22"/>
</routes>
