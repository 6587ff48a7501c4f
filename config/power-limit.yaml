format: 1
description: The leader speeds up, and six followers share 120 kW to keep up with it.
duration: 40
platoon: {size: 6, preset: point-mass, initial_speed: 16}
controller:
  solver: dr
  horizon: 3
  power: {limit: 120000, mass: 1500, masses: {3: 2500}}
leader:
  segments:
    - {start: 2, end: 10, accel: 1}
