# Two inputs and a running cost. The manoeuvre happens once, so a period may outlast the horizon.
study: crane
model: gantry_crane
k_min: 1
k_max: 4
trials: 3
omega: [0.4, 1.5]
search:
  strategy: multistart
