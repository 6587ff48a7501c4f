format: 1
description: "Published scenario 3 on a synthetic trace; --set leader.trace=FILE replays your own."
platoon:
  preset: point-mass
  vehicle: {accel_max: 2}
controller: {horizon: 1}
leader: {trace: traces/synthetic-traffic.csv}
