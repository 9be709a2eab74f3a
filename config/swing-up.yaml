# Holding a pendulum to a planned swing from hanging to upright: a time-varying LQR.
# Along the angle a(t) = pi (1 - cos(pi t / 3)) / 2, the error x obeys x1'' = -9.81 cos(a) x1 + ...
equation: lqr
matrices:
  A: [[0, 1], ["-9.81*cos(pi*(1 - cos(pi*t/3))/2)", -0.1]]
  # Data from a planner can be given as samples instead, in the config or as a 3-D array in a file.
  B: {times: [0, 2, 3], samples: [[0, 1], [0, 1], [0, 0.6]]}
  Q: {diagonal: [10, 1]}
  R: {value: 0.5, scale: "1 + (t > 2.5)"}   # torque is dearer at the end
  Qf: {diagonal: [20, 2]}
time: {end: 3, outputs: 151}
