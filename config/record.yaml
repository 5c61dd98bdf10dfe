# The paper's problem with the stronger search, up to twice the harmonics.
study: record
methods: [iterative]
k_max: 20
search:
  strategy: multistart
