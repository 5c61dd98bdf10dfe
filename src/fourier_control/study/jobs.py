"""The commands that the rules run: FOLDER MODELS JOB ARGUMENT... Each imports only what it needs.

MODELS says where the model of each build is. That is no setting, since moving it changes no result.
"""

import gc
import importlib
import json
import os
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path

from ..errors import FourierControlError, plain_warnings
from ..store.layout import Layout
from ..support.files import digest, read_json, write_text
from . import forks

SERVE = "--serve"
_ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "BLIS")}
_ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"
_FIGURE_LIBRARIES = [
    "matplotlib.style",
    "matplotlib.animation",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "fontTools.subset",
]


def again_variable(study: Layout) -> str:
    """It is set if the study's searches are forced, and so pass over the kept runs."""
    return f"FOURIER_CONTROL_AGAIN_{digest(str(study.folder))}"


@dataclass(frozen=True)
class Jobs:
    study: Layout
    models: dict[str, str]

    def _model(self, simulator: str) -> str:
        return self.models[str(Path(simulator).parents[1]).removeprefix(str(self.study.folder))]

    def settings(self, target: str) -> None:
        write_text(target, sys.stdin.buffer.read().decode())

    def compile(self, simulator: str, processors: str, threads: str) -> None:
        from .compiling import compile_model

        compile_model(self._model(simulator), Path(simulator), processors == "all", int(threads))

    def optimize(
        self,
        settings: str,
        simulator: str,
        resolution: str,
        trial: str,
        threads: str,
        *previous: str,
    ) -> None:
        from .searching import SearchJob

        model, again = self._model(simulator), bool(os.environ.get(again_variable(self.study)))
        job = SearchJob(self.study, Path(settings), model, Path(simulator), threads)
        job.run(int(resolution), int(trial), Path(previous[0]) if previous else None, again=again)

    def gather(self, fingerprint: str) -> None:
        from ..store.drawing import gather

        gather(self.study, fingerprint)

    def render(self, name: str, fingerprint: str) -> None:
        from ..store.drawing import builder, draw

        # The control of a diagram may need a clip that the study's own build lacks.
        build = builder(self.models[""]) if name == "bifurcation" else None
        draw(self.study, name, build, fingerprint)

    def snapshot(self) -> None:
        from ..store.snapshot import take_snapshot

        take_snapshot(self.study)

    def verify(self) -> None:
        from ..store.snapshot import verify

        verify(self.study)


def _preload(arguments: list[str]) -> None:
    """What the jobs of this kind have in common."""
    from ..runs.run import schema
    from ..settings.keys import Settings
    from ..store.items import BY_NAME

    _, _, job, first, *_ = arguments
    modules = [".store.drawing", ".reporting.gather", ".reporting.summary"]
    if job == "optimize":
        from ..search.trial import versions

        versions()
        strategy = Settings.parse(read_json(first)["settings"]).search.strategy
        modules = [".study.searching", f".search.{strategy}", ".problem.uncertain"]
        modules.append("multiprocessing.pool")  # SciPy's evolution loads it late
    if job == "render":
        modules = [".store.drawing", ".reporting.render", f".{BY_NAME[first].module}"]
        modules += _FIGURE_LIBRARIES * (BY_NAME[first].kind == "figure")
    for module in modules:
        importlib.import_module(module, "fourier_control")
    schema()
    gc.freeze()  # else each job's first collection would copy all that was loaded


def _run(arguments: list[str]) -> int:
    gc.enable()
    os.environ.update(_ONE_THREAD)  # a fork has just been given the environment of its rule
    plain_warnings()
    folder, models, job, *rest = arguments
    try:
        getattr(Jobs(Layout(Path(folder)), json.loads(models)), job)(*rest)
    except Exception as error:
        if not isinstance(error, FourierControlError | OSError):
            traceback.print_exc()
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


def main(arguments: list[str]) -> int:
    # Before NumPy loads. The matrices are small, and threaded sums would round differently.
    os.environ.update(_ONE_THREAD)
    if arguments[0] == SERVE:
        gc.disable()  # imports make no garbage worth a search
        forks.serve(int(arguments[1]), _preload, _run)
        return 0
    return _run(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
