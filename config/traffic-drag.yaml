format: 1
description: "Published scenario 3 with drag, on a synthetic trace. Presets: small, medium, large."
platoon:
  preset: medium
  vehicle: {accel_max: 1.8}
controller: {horizon: 1}
leader: {trace: traces/synthetic-traffic.csv}
