# The worst distance when friction, spring and damping may each be 10% out.
k_values: [3, 5]
trials: 2
uncertain:
  parameters: {mu: [0.27, 0.33], rho: [2.25, 2.75], nu: [0.9, 1.1]}
  objective: worst
