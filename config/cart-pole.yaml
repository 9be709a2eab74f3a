# Balancing a pole on a cart, linearised about upright. The states are the cart's position and
# speed, and the pole's angle and its rate; the input is a force. The control is u = -K(t) x.
equation: lqr
matrices:
  A: [[0, 1, 0, 0], [0, 0, -0.98, 0], [0, 0, 0, 1], [0, 0, 21.56, 0]]
  B: [0, 1, 0, -2]
  Q: {diagonal: [1, 0, 10, 0]}
  R: 0.1
  Qf: {diagonal: [10, 0, 10, 0]}
time: {end: 5, outputs: 201}
