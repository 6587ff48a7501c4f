format: 1
description: "Published scenario 2: the leader's speed swings by 1 m/s every four seconds."
duration: 150
platoon: {preset: point-mass}
controller: {horizon: 1}
leader:
  segments:
    - {start: 51, end: 52, accel: 1, repeat: 12, every: 4}
    - {start: 52, end: 54, accel: -1, repeat: 12, every: 4}
    - {start: 54, end: 55, accel: 1, repeat: 12, every: 4}
