# The vibro-impact capsule. K = 1 is the best single harmonic, which best_runs measures gains from.
study: vibro_impact
model: vibro_impact_capsule
methods: [iterative]
k_min: 1
k_max: 6
trials: 3
search:
  strategy: multistart
