format: 1
description: Ten followers close uneven gaps, then the leader brakes hard and recovers.
duration: 40
platoon: {size: 10, preset: point-mass, initial_spread: 7}
controller: {solver: dr, horizon: 5}
leader:
  segments:
    - {start: 16, end: 18, accel: -6}
    - {start: 22, end: 32, accel: 1.2}
