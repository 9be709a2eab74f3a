# The controllability Gramian of a rod that is heated at one end. X(t) is the Gramian over [0, t],
# and the decay of its eigenvalues shows how few states a reduced model needs. For the
# observability Gramian, give A with `transpose: true`, and C transposed as B.
equation: lyapunov
matrices:
  A: {tridiagonal: {n: 100, lower: 1, diagonal: -2, upper: 1}, scale: 101^2}
  B: {rows: [[[101]], zero]}
time: {end: 1, outputs: [0, 0.001, 0.01, 0.1, 1]}
