format: 1
description: Three cars follow their leader round the ring road of external_plant.py, and stop.
duration: 20
platoon: {size: 3, preset: car, initial_speed: 0}
leader:
  segments:
    - {start: 0, end: 6, accel: 2}
    - {start: 10, end: 14, accel: -4}
sensors: {ahead: range}
plant:
  type: external
  external: {distance: travelled}
