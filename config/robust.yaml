# The worst distance when friction, spring and damping may each be 10% out.
# Its best optimum is rare: about one trial in five finds it.
k_values: [3, 5]
uncertain:
  parameters: {mu: [0.27, 0.33], rho: [2.25, 2.75], nu: [0.9, 1.1]}
  objective: worst
