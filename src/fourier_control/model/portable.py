"""Sends a user's function to another process, which pickle alone can do only by its name."""

import contextlib
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

FILE_MODULE = "fourier_control_model_"  # starts the name of a module that load_model has made


@dataclass(frozen=True)
class Portable:
    """It is unpickled as the function itself, be that a lambda or from a notebook."""

    function: Callable[..., Any]

    def __deepcopy__(self, _: object) -> "Portable":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        files = [
            module for name, module in sys.modules.copy().items() if name.startswith(FILE_MODULE)
        ]
        for module in files:
            cloudpickle.register_pickle_by_value(module)
        # The modules beside a model's file go by name, and must be found there.
        folders = [str(Path(module.__file__ or "").parent) for module in files]
        with contextlib.suppress(Exception):
            return _restored, (
                cloudpickle.dumps(self.function),
                [f for f in sys.path if f in folders],
            )
        # It refers to a lock, a library or the like. By its name, it may still be imported.
        return Portable, (self.function,)


def _restored(pickled: bytes, folders: list[str]) -> Callable[..., Any]:
    import pickle

    sys.path[:0] = [folder for folder in folders if folder not in sys.path]
    return pickle.loads(pickled)
