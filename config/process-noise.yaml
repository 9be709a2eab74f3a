# The process noise that a discrete Kalman filter needs: the integral of exp(At) B B' exp(A't) over
# one sample. It is the last X of a Lyapunov equation that starts from zero.
equation: lyapunov
matrices:
  A: [0 1; -4 -0.4]     # a damped oscillator, in MATLAB's spelling
  B: [0, 0.3]
time: {end: 0.01, outputs: [0.01]}
