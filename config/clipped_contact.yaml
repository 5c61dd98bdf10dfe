# Clipped controls that never lift the capsule off the floor.
k_values: [3, 5, 7, 9, 10]
trials: 2
constraints:
  contact: {min: 0}
overdrive: 1000
search:
  strategy: auto
  auto: {precision: 3e-5}
