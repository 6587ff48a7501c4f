format: 1
description: Cars at 0.6 s; the leader brakes fully just as the radio fails.
duration: 11
platoon: {size: 4, preset: car}
leader:
  segments:
    - {start: 3, end: 11, accel: -20}   # held to the leader's accel_min
link:
  outages:
    - {start: 3, end: 6}
