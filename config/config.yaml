# The paper's study. Every value here is also the default; config/README.md lists the other keys.
study: paper
model: pendulum_capsule
methods: [noniterative, iterative]
k_min: 2
k_max: 10
trials: 5
seed: 0
