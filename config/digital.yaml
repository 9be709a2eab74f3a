# An unstable plant follows a set point, under a control that changes four times a second.
# `lyric export digital.h5 -o gains.h` then writes the gains for a microcontroller.
equation: lqr
matrices:
  A: [[0, 1], [2, -0.5]]
  B: [0, 1]
  reference: [1, 0]
time: {end: 4, hold: {every: 0.25}}
