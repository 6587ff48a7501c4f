format: 1
description: "Published scenario 2 with drag. Presets: small, medium, large."
duration: 150
platoon: {preset: medium}
controller: {horizon: 1}
leader:
  segments:
    - {start: 51, end: 52, accel: 1, repeat: 12, every: 4}
    - {start: 52, end: 54, accel: -1, repeat: 12, every: 4}
    - {start: 54, end: 55, accel: 1, repeat: 12, every: 4}
