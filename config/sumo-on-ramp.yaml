format: 1
description: Cars pass an on-ramp in SUMO, where human drivers cut into the platoon.
duration: 80
platoon: {size: 7, preset: car, initial_speed: 25}
spacing: {gap: 2, headway: 1.0}
plant:
  type: sumo
  step: 0.05
  sumo: {world: on-ramp, start: 300}
