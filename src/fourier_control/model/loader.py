"""Finds a model by built-in name or by path, and runs its file."""

import contextlib
import sys
import traceback
import types
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import FourierControlError, unknown
from ..support.files import PACKAGE, digest, read_text
from .blackbox import BlackBox
from .neighbours import importing_from
from .portable import FILE_MODULE

if TYPE_CHECKING:
    from .builder import Model

BUILT_IN = {path.stem: path for path in sorted((PACKAGE / "models").glob("[!_]*.py"))}


def model_path(model: str | Path) -> Path:
    if model in BUILT_IN:
        return BUILT_IN[str(model)]
    path = Path(model)
    if path.is_file():
        return path
    if path.suffix or len(path.parts) > 1:
        raise FourierControlError(f"the model file {path} does not exist")
    raise unknown("model", str(model), BUILT_IN)


def load_model(model: str | Path) -> "Model | BlackBox":
    """Runs a model's file. That is a Python program, so load only files that you trust.

    Args:
        model: The path of the file, or a built-in name: "pendulum_capsule", "hopping_capsule",
            "vibro_impact_capsule" or "gantry_crane".

    Returns:
        The Model or BlackBox that the file names `model`.

    Example:
        >>> from fourier_control import load_model, simulate
        >>> crane = load_model("gantry_crane")
        >>> simulate(crane).status[0]
        'ok'
    """
    path = model_path(model).resolve()
    module = types.ModuleType(FILE_MODULE + digest(str(path)))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    source = read_text(path)
    try:
        with contextlib.nullcontext() if path in BUILT_IN.values() else importing_from(path.parent):
            exec(compile(source, str(path), "exec"), module.__dict__)
    except Exception as error:
        raise FourierControlError(_explain(error, path, model)) from error
    found = getattr(module, "model", None)
    if isinstance(found, BlackBox):
        return found
    from .builder import Model

    if not isinstance(found, Model):
        raise FourierControlError(f"{model} must define `model`, a Model or a BlackBox")
    return found


def _explain(error: Exception, path: Path, model: str | Path) -> str:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    line = frames[-1].lineno if frames else getattr(error, "lineno", "?")
    cause = " ".join(str(error).split())
    if "dtype('O')" in cause or "object arrays" in cause.lower() or "ufunc" in cause:
        cause += "; take functions from sympy, not from numpy or scipy, and data from model.table"
    kind = "" if isinstance(error, FourierControlError) else f"{type(error).__name__}: "
    return f"{model}, line {line}: {kind}{cause}"
