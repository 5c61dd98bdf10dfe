# Clipped controls that never lift the capsule off the floor. The last 0.2% come slowly, and need a
# series that goes very far past its clip.
k_values: [3, 7, 9, 10]
constraints:
  contact: {min: 0}
overdrive: 100000
search:
  strategy: auto
  auto: {precision: 3e-6}
