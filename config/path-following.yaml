# A car changes lane against a side wind. The steering is u = -K(t) x + feedforward(t).
#
# The state is the sideways position, the heading and the steering angle, and u is the rate of that.
equation: lqr
parameters: {speed: 20, wheelbase: 2.7, lane: 3.5}
matrices:
  A: [[0, speed, 0], [0, 0, speed/wheelbase], [0, 0, 0]]
  B: [0, 0, 1]
  C: [1, 0, 0]
  R: 400
  reference:                  # the position that we want, as a spline through these points
    times: [0, 2, 3, 4, 5, 8]
    samples: [0, 0, lane/4, 3*lane/4, lane, lane]
    interpolation: cubic
  drift: ["0.3*(t > 5)", 0, 0]  # the wind sets in
  target: [lane, 0, 0]
  Qf: {diagonal: [10, 100, 100]}
time:
  end: 8
  outputs: 161
