# A regulator for a PDE with 10,000 states. A is sparse and B and C are thin, so `storage: auto`
# keeps X as V Y V', and forms no matrix of order n. With n0: 1000 there are a million states.
equation: lqr
matrices:
  A: {fdm_2d_matrix: {n0: &n0 100, fx: "10*x", fy: "100*y"}}
  B: {fdm_2d_vector: {n0: *n0, f: "x > 0.1 && x <= 0.3"}}
  C: {fdm_2d_vector: {n0: *n0, f: "x > 0.7 && x <= 0.9"}, scale: 1/100^2}   # a mean, so 1/n
time: {end: 0.1}
solver: {rtol: 1e-6}
