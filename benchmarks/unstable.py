"""The unstable problems on five seeds, given nothing but their statements."""

from .common import publish
from .problems import SEEDS
from .solving import UNSTABLE, solved


def run() -> None:
    names = [*(f"{name}_spline" for name in UNSTABLE), "furuta", "drone"]
    runs = solved((name, SEEDS, None) for name in names).drop(columns=["without", "stages"])
    publish("unstable_runs", "Every run, once its model is compiled.", runs, show=False)
    table = runs.drop(columns="seed").groupby("problem", sort=False).max()
    publish("unstable", "The worst of five seeds. Misses are by rk45.", table.reset_index())
