"""Writes api/keywords.py, the types of the keyword arguments, from the settings model.

Editors and mypy read only what stands in the source, so these cannot be made at run time.
"""

import ast
import inspect
import itertools
import subprocess
import sys
import types
import typing
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from fourier_control.settings import keys
from fourier_control.settings.section import Section
from fourier_control.support.files import PACKAGE, write_text

TARGET = PACKAGE / "api" / "keywords.py"
HEAD = '''"""Each function's keyword arguments, as `make keywords` writes them from the settings."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict
'''
# What else a key takes, by the validator that converts it. A name may be a symbol, and so is Any.
ALSO_TAKES = {
    "_by_signal": "Sequence[Any]",
    "_fixed_or_range": "float",
    "_target_or_range": "Sequence[float]",
    "switched": "bool",
}


def written_type(kind: Any, sections: list[type[Section]], rules: Sequence[Any] = ()) -> str:
    """As a user gives it. Any section in it is added to `sections`."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is Annotated:
        return written_type(parts[0], sections, [*parts[1:], *rules])
    if origin in (typing.Union, types.UnionType):
        own = " | ".join(written_type(part, sections) for part in parts)
    elif origin is Literal:
        own = f"Literal{list(parts)}"
    elif origin in (list, tuple):
        own = f"Sequence[{written_type(parts[0], sections)}]"
    elif origin is dict:
        own = f"Mapping[Any, {written_type(parts[1], sections)}]"
    elif kind in (str, keys.Guess):
        own = "Any"
    elif issubclass(kind, Section):
        sections.append(kind)
        own = f"{kind.__name__}Keys"
    else:
        own = "None" if kind is types.NoneType else kind.__name__
    converters = [rule.func.__name__ for rule in rules if hasattr(rule, "func")]
    if "open_ends" in converters:
        return "Sequence[float | None] | None"
    return " | ".join([*(ALSO_TAKES[name] for name in converters if name in ALSO_TAKES), own])


def meanings() -> dict[str, str]:
    """The text that follows each key."""
    trees = (ast.parse(inspect.getsource(section)) for section in (keys.Settings, keys.Scan))
    lines = [line for tree in trees for line in typing.cast(ast.ClassDef, tree.body[0]).body]
    return {
        ast.unparse(key.target): ast.literal_eval(text.value)
        for key, text in itertools.pairwise(lines)
        if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def declare(name: str, fields: dict[str, Any], texts: dict[str, str], done: dict[str, str]) -> None:
    """Adds a TypedDict to those that are `done`, after the ones that it refers to."""
    lines, sections = [f"class {name}Keys(TypedDict, total=False):"], list[type[Section]]()
    for key, field in fields.items():
        lines.append(f"    {key}: {written_type(field.annotation, sections, field.metadata)}")
        lines += [f'    """{texts[key]}"""'] if texts else []
    for section in sections:
        declare(section.__name__, section.model_fields, {}, done)
    done[name] = "\n".join(lines)


def source() -> str:
    fields, texts = keys.Settings.model_fields | keys.Scan.model_fields, meanings()
    done: dict[str, str] = {}
    for function, used in keys.USED_BY.items():
        declare(function.capitalize(), {key: fields[key] for key in used}, texts, done)
    text = "\n\n".join([HEAD, *done.values(), f"MEANINGS = {texts}"])
    command = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(TARGET)]
    return subprocess.check_output(command, input=text, text=True)


if __name__ == "__main__":
    write_text(TARGET, source())
