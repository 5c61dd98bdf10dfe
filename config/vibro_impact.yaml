# The vibro-impact capsule. K = 1 is the best single harmonic, which best_runs measures gains from.
study: vibro_impact
model: vibro_impact_capsule
methods: [iterative]
k_min: 1
k_max: 6
trials: 3

# u acts from outside and can exceed the friction, so left free the best control is a steady push.
# A drive that works by vibration has no mean force, and a period near that of the inner mass.
zero_mean: [u]
omega: [0.5, 10]

search:
  strategy: multistart

# What else the best control can settle into, as the gap to the second spring changes.
bifurcation:
  parameter: delta
  range: [0, 3]
