# The paper's problem, with controls that are clipped to their bounds.
k_values: [3, 5, 7, 10]
trials: 2
overdrive: 1000
search:
  strategy: auto
  auto: {precision: 3e-5}
