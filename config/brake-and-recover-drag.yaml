format: 1
description: "Published scenario 1 with drag. Presets: small, medium, large."
duration: 200
platoon: {preset: medium}
controller: {horizon: 1}
leader:
  segments:
    - {start: 51, end: 55, accel: -2}
    - {start: 101, end: 109, accel: 1}
