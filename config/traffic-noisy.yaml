format: 1
description: "Published scenario 3 on a synthetic trace, with noise on each follower's acceleration."
platoon:
  preset: point-mass
  vehicle: {accel_max: 2}
controller: {horizon: 1}
leader: {trace: traces/synthetic-traffic.csv}
plant:
  accel_noise: 0.02
  vehicles:
    1: {accel_noise: 0.04}
