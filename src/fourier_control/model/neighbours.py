"""The modules beside a model's file."""

import contextlib
import importlib
import importlib.machinery
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from ..support.files import read_text

_IMPORTED: dict[Path, dict[str, Path]] = {}  # by folder: the modules that its last model imported
_SUFFIXES = tuple(importlib.machinery.SOURCE_SUFFIXES + importlib.machinery.EXTENSION_SUFFIXES)
_OURS = ("fourier_control", "__main__")


def _loaded() -> dict[str, Path]:
    files = {
        name: getattr(m, "__dict__", {}).get("__file__") for name, m in sys.modules.copy().items()
    }
    return {k: Path(v) for k, v in files.items() if isinstance(v, str) and not k.startswith(_OURS)}


def _is_in(folder: Path, name: str, file: Path) -> bool:
    top = name.partition(".")[0]
    return folder / top in file.parents or (file.parent, file.name.partition(".")[0]) == (
        folder,
        top,
    )


def _offered(folder: Path) -> dict[str, list[Path]]:
    """The files behind each name that could be imported from a folder."""
    found: dict[str, list[Path]] = {}
    for path in folder.iterdir():
        if path.name.endswith(_SUFFIXES) or (path / "__init__.py").is_file():
            found.setdefault(path.name.partition(".")[0], []).append(path)
    return found


@contextlib.contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """As for a script, the folder goes first. Nothing that is cached stands in for its modules."""
    offered, installed = _offered(folder), (Path(sys.prefix), Path(sys.base_prefix))
    earlier = {name for modules in _IMPORTED.values() for name in modules}
    for name, file in _loaded().items():
        foreign = not _is_in(folder, name, file) and not any(map(file.is_relative_to, installed))
        if name.partition(".")[0] in offered and (name in earlier or foreign):
            del sys.modules[name]
    sys.path[:] = [str(folder), *(entry for entry in sys.path if entry != str(folder))]
    importlib.invalidate_caches()
    # Bytecode is checked by the second, and so can miss a quick edit.
    before, wrote, sys.dont_write_bytecode = set(sys.modules), sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote
        new = {name: file for name, file in _loaded().items() if name not in before}
        _IMPORTED[folder] = {name: file for name, file in new.items() if _is_in(folder, name, file)}


def local_sources(model_file: Path) -> list[Path]:
    """A loaded model's file, and what it imports from its folder, even inside a function."""
    folder = model_file.resolve().parent
    offered, found = _offered(folder), set()
    pending = [model_file.resolve(), *_IMPORTED.get(folder, {}).values()]
    while pending:
        if (path := pending.pop()) in found:
            continue
        found.add(path)
        if path.is_dir():
            pending += [file for file in path.rglob("*") if file.name.endswith(_SUFFIXES)]
        elif path.suffix == ".py":
            lines = re.findall(
                r"\b(?:from +(\w+)[\w.]* +import|import +([\w., ]+))", read_text(path)
            )
            names = [
                part.split()[0] for a, b in lines for part in (a or b).split(",") if part.strip()
            ]
            pending += [file for name in names for file in offered.get(name.partition(".")[0], ())]
    return sorted(path for path in found if path.is_file())
