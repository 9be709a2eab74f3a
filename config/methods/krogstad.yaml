# Krogstad's exponential Runge-Kutta method, as a tableau.
#   lyric compare config/noisy-spring.yaml --methods config/methods/krogstad.yaml,exprk4
name: krogstad
family: runge_kutta
order: 4
stages:
  - {c: 1/2}
  - {c: 1/2, terms: [{phi: 2, weights: [1]}]}
  - {c: 1, terms: [{phi: 2, weights: [0, 2]}]}
  - {c: 1, terms: [{phi: 2, weights: [2, 2, -1]}, {phi: 3, weights: [-4, -4, 4]}]}
