format: 1
description: "Published scenario 1: the leader slows by 8 m/s and later regains its speed."
duration: 200
platoon: {preset: point-mass}
controller: {horizon: 1}
leader:
  segments:
    - {start: 51, end: 55, accel: -2}
    - {start: 101, end: 109, accel: 1}
