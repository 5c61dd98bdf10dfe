"""The paper's capsule, with one more state that adds up the effort."""

import runpy

capsule = runpy.run_module("fourier_control.models.pendulum_capsule")
model = capsule["model"]
effort = model.state("effort", label=r"$\int u^2\, d\tau$")
model.equation(model.rate(effort), capsule["u"] ** 2)
