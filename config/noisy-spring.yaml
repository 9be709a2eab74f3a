# The regulator of a spring whose stiffness has white noise in it: dx = (A x + B u) dt + N x dW.
equation: lqr
matrices:
  A: [[0, 1], [-4, -0.1]]
  B: [0, 1]
  multiplicative:
    - [[0, 0], [1.5, 0]]
time: {end: 4}
