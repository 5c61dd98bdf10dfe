"""The untuned problems in both bases, on one seed."""

from .common import publish
from .solving import UNTUNED, solved


def run() -> None:
    runs = solved((name + basis, [0], None) for name in UNTUNED for basis in ("", "_spline"))
    publish("untuned", "Misses are by rk45.", runs.drop(columns=["seed", "without", "stages"]))
