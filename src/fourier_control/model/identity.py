"""A hash of what a model is: no comment or label changes it."""

from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import FourierControlError
from ..support.files import digest, digest_code
from .access import declarations_of, files_of, info_of
from .blackbox import BlackBox
from .loader import BUILT_IN
from .neighbours import local_sources

if TYPE_CHECKING:
    from .builder import Model


def _data_files(model: "Model | BlackBox", folder: Path) -> list[Path]:
    found = []
    for name in files_of(model):
        if not (path := folder / name).exists():
            raise FourierControlError(f"the model's data file {path} does not exist")
        found += sorted(p for p in path.rglob("*") if p.is_file()) if path.is_dir() else [path]
    return found


def _equations(model: "Model") -> object:
    from sympy import srepr

    declared = declarations_of(model)
    parts = [declared.rates, declared.equations, declared.modes, declared.outputs, declared.cost]
    parts += [astuple(part) for part in (*declared.guards, *declared.contacts)]
    tables = [
        (t.points.tolist(), t.coefficients.tolist(), t.outside) for t in declared.tables.values()
    ]
    return srepr(parts), tables


def identity_of(model: "Model | BlackBox", file: Path) -> str:
    """Values that a config can change are no part of it. A black box is all of its code."""
    info = info_of(model)
    names = [info.name, *info.initial, *info.bounds, *info.parameters, info.outputs]
    body = digest_code(local_sources(file)) if isinstance(model, BlackBox) else _equations(model)
    return digest(names, body, [digest_code([path]) for path in _data_files(model, file.parent)])


def source_of(model: "Model | BlackBox", file: Path) -> str:
    """A hash of the user's own files. A built-in model has none."""
    if file in BUILT_IN.values():
        return file.stem
    return digest_code([*local_sources(file), *_data_files(model, file.parent)])
