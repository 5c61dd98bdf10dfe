# The speed at which the capsule settles.
k_values: [3, 5, 7, 10]
trials: 2
overdrive: 1000
steady_state:
  drifting: [z]
