# The capsule on a floor that cannot pull.
model: hopping_capsule
k_values: [3, 5]
trials: 2
search:
  strategy: auto
