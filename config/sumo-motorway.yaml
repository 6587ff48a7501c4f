format: 1
description: Trucks on SUMO's motorway; one joins, then the leader brakes hard and recovers.
duration: 60
platoon: {size: 4, preset: truck, initial_speed: 22}
plant: {type: sumo}
leader:
  segments:
    - {start: 32, end: 35, accel: -4}
    - {start: 40, end: 55, accel: 0.8}
manoeuvres:
  - {time: 2, action: join, gap: 45}
