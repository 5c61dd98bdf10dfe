# The spring is chosen together with the control, with no lift-off.
k_values: [3, 5, 7]
trials: 2
constraints:
  contact: {min: 0}
free:
  parameters: {rho: [1, 10]}
