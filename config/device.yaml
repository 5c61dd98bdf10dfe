# The control for a real device: robust_contact, with feedback on the pendulum's angle and speed,
# and a torque that changes no faster than a motor can follow.
k_values: [5]
trials: 1
threads: 2
constraints:
  contact: {min: 0}
uncertain:
  parameters: {mu: [0.27, 0.33], rho: [2.25, 2.75], nu: [0.9, 1.1]}
  objective: worst
feedback: {u: [theta, theta_dot]}
max_rate: {u: 60}
search:
  strategy: auto
  auto: {precision: 2e-3}
