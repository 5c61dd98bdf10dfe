"""Draws docs/img/capsule.png: the pendulum capsule, an optimized torque, and its motion."""

import io

import matplotlib
from matplotlib.figure import Figure
from matplotlib.image import imread

from fourier_control import optimize
from fourier_control.paper.capsule import fig2
from fourier_control.reporting.style import PALETTE, rc_params
from fourier_control.support.files import ROOT

matplotlib.rcParams.update(rc_params(font_size=10, dpi=130))
result = optimize("pendulum_capsule", search={"strategy": "auto"}, k_values=[3, 5])
motion = result.trajectory().query("tau <= 20")
side = 1 if motion.z.iloc[-1] > 0 else -1  # the capsule is symmetric

scheme = io.BytesIO()
fig2(None).savefig(scheme, format="png", dpi=200)  # type: ignore[arg-type]
scheme.seek(0)

figure = Figure(figsize=(9, 2.9), layout="constrained")
axes = figure.subplot_mosaic([["scheme", "u"], ["scheme", "z"]])
axes["scheme"].imshow(imread(scheme))
axes["scheme"].axis("off")
axes["u"].plot(motion.tau, side * motion.u, color=PALETTE[1])
axes["u"].set(ylabel="torque $u$", xticklabels=[])
axes["z"].plot(motion.tau, side * motion.z, color=PALETTE[0])
axes["z"].set(ylabel="position $z$", xlabel=r"time $\tau$")
figure.savefig(ROOT / "docs" / "img" / "capsule.png")
