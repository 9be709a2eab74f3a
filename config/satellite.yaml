# How well do we know where a satellite is, if a ground station measures only its range?
#
# The state is the error of position and velocity in the orbit's plane: radial, along the track,
# and their rates, in metres and seconds. The plant is that of Clohessy and Wiltshire.
equation: kalman
parameters:
  period: 5580                # seconds, for a low orbit
  w: 2*pi/period
matrices:
  A:
    - [0, 0, 1, 0]
    - [0, 0, 0, 1]
    - ["3*w^2", 0, 0, "2*w"]
    - [0, 0, "-2*w", 0]
  B: [[0, 0], [0, 0], [1, 0], [0, 1]]
  Q: 1e-10                    # the density of the accelerations that the model lacks
  C: ["cos(w*t)", "sin(w*t)", 0, 0]  # the line of sight turns with the orbit
  R: 5^2                      # the variance of one reading
  X0: {diagonal: [1000^2, 1000^2, 1, 1]}
time:
  end: 2*period
  measurements: {every: period/30}
  outputs: 121                # every other record is at a reading, and has its gain
output:
  save: [X, K, L]             # L draws samples of the error: L times white noise
