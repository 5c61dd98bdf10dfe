# Only what differs from the defaults. Results go to results/<study>/.
study: block
model: model.py
k_min: 1
k_max: 4
trials: 3

# Periods from twice the horizon down to half of it.
omega: [1.5, 6.3]

parameters:
  grip: 1.0

# constraints:
#   power: {max: 2.0}

# search:
#   strategy: multistart
