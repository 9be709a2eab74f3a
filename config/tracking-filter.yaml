# Tracking a target from its position alone. X is the covariance of the error in position and
# speed, and K the Kalman gain: the estimate obeys z' = A z + K (y - C z).
equation: kalman
matrices:
  A: [[0, 1], [0, 0]]
  B: [0, 1]                          # the noise is a random acceleration ...
  Q: 0.5                             # ... with this spectral density
  C: ["1 - (t > 3 && t < 4)", 0]     # the sensor is off for a second
  R: 0.05
  X0: {diagonal: [0.2, 1]}
time: {end: 7, outputs: 141}
