# The paper's study. Every value here is also the default; config/README.md lists the other keys.
study: paper
model: pendulum_capsule
methods: [noniterative, iterative]
k_min: 2
k_max: 10
trials: 5
seed: 0

search:
  strategy: paper
  # The paper gives no settings. These serve every method and K.
  differential_evolution:
    strategy: best1bin
    popsize: 8
    mutation: [0.5, 1.0]
    recombination: 0.9
    tol: 0.003
    maxiter: 1000
    polish: true
