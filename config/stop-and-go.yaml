format: 1
description: Cars and a truck come to a standstill on a hill and move off again, over a lossy radio.
duration: 70
platoon:
  size: 6
  preset: car
  initial_speed: 15
  vehicles:
    3: {preset: truck}
road: {grade: 0.03}
leader:
  segments:
    - {start: 10, end: 25, accel: -1.5}
    - {start: 35, end: 55, accel: 0.7}
link: {loss: 0.1, delay: 0.001}
