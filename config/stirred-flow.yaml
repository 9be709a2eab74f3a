# An incompressible flow in a box, linearised about a wind that turns. Its states are velocities and
# pressures. The pressures have no derivative, so E is singular, and the index is 2.
# With --set parameters.cells=183 it has 100,000 unknowns.
equation: lqr
parameters: {cells: 24}
matrices:
  A: {flow_2d_matrix: {n0: cells, viscosity: 0.05, fx: "sin(pi*x)*cos(pi*y)", fy: "-cos(pi*x)*sin(pi*y)"}}
  E: {flow_2d_mass: {n0: cells}}
  # A jet pushes to the right near the floor, and the cost weighs the mean updraught in a patch.
  B: {flow_2d_vector: {n0: cells, fx: "x > 0.2 && x < 0.4 && y < 0.2"}}
  C: {flow_2d_vector: {n0: cells, fy: "x > 0.7 && y > 0.4 && y < 0.6"}, scale: 1 / (0.06 * cells^2)}
  Q: 1e4
time: {end: 2, outputs: 11}
solver: {rtol: 1e-6}
output: {save: [K]}
