# Experiment 3 of Li, Zhang and Zhang (arXiv:2204.12976): a Riccati equation with 400 states,
#     X' = A X + X A' + C C' - X B B' X,
# where A discretises  u_xx + u_yy - 10 x u_x - 100 y u_y  on the unit square.
equation: riccati
matrices:
  A: {fdm_2d_matrix: {n0: 20, fx: "10*x", fy: "100*y"}}
  # The paper spells these loads .1<x<=.3 and .7<x<=.9, which MATLAB evaluates to the following.
  B: {fdm_2d_vector: {n0: 20, f: "x <= 0.1"}}
  C: {fdm_2d_vector: {n0: 20, f: "x <= 0.7"}}
  X0: identity
time: {end: 0.1, outputs: 11}
solver: {method: exprb3, steps: 100}   # remove this line for the exact solution, and sooner
