format: 1
description: Join, leave, split, merge, a new gap, and a human-driven car that cuts in and out.
duration: 200
platoon: {size: 5, preset: car}
manoeuvres:
  - {time: 5, action: join}
  - {time: 35, action: leave, vehicle: 2}
  - {time: 60, action: split, vehicle: 4}
  - {time: 85, action: merge, vehicle: 4}
  - {time: 110, action: set-gap, headway: 0.9}
  - {time: 130, action: cut-in, vehicle: 3}
  - {time: 160, action: cut-out, vehicle: 3}
