# Only what differs from the defaults. Results go to results/<study>/.
study: block
model: model.py
trials: 2

search:
  strategy: auto

parameters:
  grip: 1.0

# It ends at rest.
final:
  x_dot: 0

# constraints:
#   power: {max: 2.0}
