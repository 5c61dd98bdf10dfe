# The same, and with no lift-off in any of those cases: the control for a real device.
k_values: [10]
trials: 1
threads: 2
constraints:
  contact: {min: 0}
uncertain:
  parameters: {mu: [0.27, 0.33], rho: [2.25, 2.75], nu: [0.9, 1.1]}
  objective: worst
search:
  strategy: auto
  auto: {precision: 2e-3}
