# Distance against a limit on the integral of u², which is at most 1,600. The run may end early,
# since a small allowance is best spent in a burst.
model: metered_capsule.py
k_values: [3]
trials: 1
free:
  final_time: [10, 100]
sweep:
  final.effort.max: [200, 400, 600, 900, 1200, 1600]
