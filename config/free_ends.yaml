# The paper's problem, where the first and last strokes may differ from the rest. That takes the
# harmonics of one stroke times the number of strokes.
k_values: [3, 5, 140]
trials: 2
overdrive: 1000
search:
  strategy: auto
