# A cart whose position and speed are read at different times. The filter estimates both from the
# log, and the smoother uses the later readings too.
equation: kalman
states: [position, speed]
matrices:
  A: [[0, 1], [0, 0]]
  B: [0, 1]                      # the noise is an acceleration
  C: identity
  Q: 0.1
  R: {diagonal: [0.04, 0.01]}
  X0: 10
  drift: [0, -0.2]               # it is known to brake
time: {end: 4, outputs: 81, measurements: "two-sensors.csv:time"}
data: {columns: ["two-sensors.csv:position", "two-sensors.csv:speed"]}   # an empty cell is missing
output: {save: [X, K, smoothed]}
