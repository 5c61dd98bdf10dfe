# How far many harmonics take the capsule. K grows by about √2 a step.
study: harmonics
methods: [iterative]
k_max: 80
k_values: [2, 3, 5, 7, 10, 14, 20, 28, 40, 56, 80]
trials: 2
search:
  strategy: multistart
