"""Opens a file by its suffix: MATLAB, NumPy, a workbook, or else text."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import FourierControlError
from .arrays import Arrays
from .text import Text, opener_of


def _columns(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """The fields of a struct, and the columns of a matrix, each with the names that lead to it."""
    if names := getattr(getattr(value, "dtype", None), "names", None):
        value = {name: value[name] for name in names}
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from () if name.startswith("__") else _columns(inner, (*path, name))
    elif isinstance(value, np.ndarray) and value.size > 1:
        if (value := value.squeeze()).ndim != 2:
            yield path, value
            return
        for i, column in enumerate(value.T if len(value) >= value.shape[1] else value):
            yield (*path[:-1], f"{path[-1]}.{i + 1}"), column


def _variables(content: Any, path: Path) -> Arrays:
    """A field goes by its own name, unless two have that."""
    found = dict(_columns(content, ("data",)))
    counts = Counter(names[-1] for names in found)
    header = [names[-1] if counts[names[-1]] == 1 else ".".join(names[1:]) for names in found]
    if not header:
        raise ValueError("it holds no plain arrays, or structs of them")
    return Arrays(str(path), header, list(found.values()))


def _matlab(path: Path) -> Arrays:
    from scipy.io import loadmat

    try:
        with path.open("rb") as file:
            return _variables(loadmat(file, simplify_cells=True), path)
    except NotImplementedError:
        raise ValueError("it is of version 7.3; save it with save(..., '-v7')") from None


def _numpy(path: Path) -> Arrays:
    with path.open("rb") as file:
        content = np.load(file, allow_pickle=False)
        return _variables(content if isinstance(content, np.ndarray) else dict(content), path)


def _workbook(path: Path) -> Text:
    """Its sheets have titles, units and blank rows just as text has, so they are read as text."""
    with warnings.catch_warnings(action="ignore"):  # of styles that openpyxl lacks
        sheets = pd.read_excel(
            path, None, header=None, dtype=object, na_filter=False, engine="openpyxl"
        )
    pages = {
        f"{path}, sheet {name!r}" if len(sheets) > 1 else str(path): opener_of(
            cells.replace("\n", " ", regex=True).to_csv(header=False, index=False, sep=";")
        )
        for name, cells in sheets.items()
    }
    return Text(str(path), pages)


_READERS: dict[str, Callable[[Path], Text | Arrays]] = {
    ".mat": _matlab,
    ".npz": _numpy,
    ".npy": _numpy,
    ".xlsx": _workbook,
    ".xlsm": _workbook,
}


def opened(path: str | Path) -> Text | Arrays:
    if (suffix := Path(path).suffix.lower()) not in _READERS:
        return Text.in_file(path)
    try:
        return _READERS[suffix](Path(path))
    except Exception as error:  # a damaged file can make these libraries raise nearly anything
        if cause := getattr(error, "strerror", None):
            raise FourierControlError(f"cannot read {path}: {cause}") from None
        raise FourierControlError(f"cannot read {path} as a {suffix} file: {error}") from None
