"""The cells of a header: the name and the unit in each, however they are spelled."""

import re
import unicodedata
from collections.abc import Sequence

from ...errors import FourierControlError

_UNIT = re.compile(r"\s*(?:\[([^][]*)]|\(([^()]*)\))$")
_SUFFIX = re.compile(r"[_/ ]([cmuμ]m|[muμn]s|deg|rpm|kN|mV|mA)$")


def clean(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip(" \t\n\u200b\ufeff")


def as_written(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return re.sub(r"^'(?=[=+@-])", "", clean(cell))


def key(name: str) -> str:
    return as_written(name).lower().replace("ω", "omega")


def words(name: str) -> str:
    """The same for clip_min, Clip Min and clipMin. A sign at either end is part of the name."""
    return re.sub(r"[ _]|(?<=.)-(?=.)", "", key(name))


def bare(cell: str) -> str:
    """Without a comment's mark before it, or a unit after it."""
    return _UNIT.sub("", as_written(clean(cell).lstrip("#%/ ")))


def unit_in(cell: str) -> str:
    found = _UNIT.search(clean(cell)) or _SUFFIX.search(clean(cell))
    return "".join(found.groups("")).strip() if found else ""


def places_of(header: Sequence[str], names: Sequence[str]) -> dict[str, list[int]]:
    """The cells that spell each name best. A cell serves only the name that it is closest to."""
    found: dict[str, list[int]] = {}
    for of_cell, of_name in (
        (str, str),
        (as_written, clean),
        (bare, clean),
        (key, key),
        (words, words),
        (lambda cell: key(bare(cell)), key),
        (lambda cell: words(bare(cell)), words),
    ):
        taken = {i for places in found.values() for i in places}
        cells = {i: of_cell(cell) for i, cell in enumerate(header) if i not in taken}
        spelled = {name: of_name(name) for name in names}
        for name, form in spelled.items():
            if name not in found and form and list(spelled.values()).count(form) == 1:
                places = [i for i, cell in cells.items() if cell == form]
                found |= {name: places} if places else {}
    return {name: found[name] for name in names if name in found}


def columns_named(header: Sequence[str], names: Sequence[str], source: str) -> dict[str, int]:
    """Of those that it has."""
    found = places_of(header, names)
    if twice := [name for name, places in found.items() if len(places) > 1]:
        raise FourierControlError(f"{source}: the column {twice[0]} appears twice")
    return {name: place for name, (place,) in found.items()}


def listed(cells: Sequence[str], most: int = 30) -> str:
    named = [repr(clean(cell)[:40]) for cell in cells if clean(cell)]
    return ", ".join(named[:most] + ["..."] * (len(named) > most))
