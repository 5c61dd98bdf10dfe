"""What the functions are given: a model, settings, and controls or records."""

import inspect
import textwrap
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..control.files.arrays import is_frame
from ..control.files.record import Record
from ..control.files.records import flaws_of_inputs, record_of, tables_in
from ..control.fourier import Control
from ..control.law import Law
from ..errors import FourierControlError
from ..model.access import info_of, is_model
from ..model.blackbox import BlackBox
from ..model.loader import load_model
from ..runs.guesses import guess_of
from ..settings.keys import USED_BY, Settings
from ..support.names import with_names
from . import keywords
from .clocks import on_the_models_clock
from .result import Result, best_run

if TYPE_CHECKING:
    from ..model.builder import Model

ModelLike: TypeAlias = "Model | BlackBox | str | Path"
TableLike: TypeAlias = pd.DataFrame | Mapping[Any, ArrayLike] | str | Path | ArrayLike
Function = TypeVar("Function", bound=Callable[..., Any])


class _Unset:
    def __repr__(self) -> str:
        return "..."


def showing_its_keys(function: Function) -> Function:
    """For help() and notebooks, which do not look into Unpack."""
    used, signature = USED_BY[function.__name__], inspect.signature(function)
    keys = [inspect.Parameter(k, inspect.Parameter.KEYWORD_ONLY, default=_Unset()) for k in used]
    *own, rest = (p.replace(annotation=p.empty) for p in signature.parameters.values())
    function.__dict__["__signature__"] = signature.replace(parameters=[*own, *keys, rest])
    listed = "".join(f"{key}: {keywords.MEANINGS[key]}\n" for key in used)
    function.__doc__ = f"{inspect.getdoc(function)}\n\nSettings:\n{textwrap.indent(listed, '    ')}"
    return function


def model_of(model: ModelLike) -> "Model | BlackBox":
    if isinstance(model, str | Path):
        return load_model(model)
    if not is_model(model):
        raise FourierControlError(
            "expected a Model, a BlackBox, a built-in name or a path; wrap a function in BlackBox"
        )
    return model


def settings_of(model: "Model | BlackBox", given: Mapping[str, Any], function: str) -> Settings:
    """A key that the function has no use for is still checked, as a mistake may lie there."""
    info = info_of(model)
    if (guess := given.get("guess")) is not None:
        reading = with_names({key: given[key] for key in ("columns", "scale") if key in given})
        guess = best_run(guess) if isinstance(guess, Result) else guess
        guess = guess_of(guess, info, Settings.parse(reading))
    parsed = Settings.parse(with_names({**given, "guess": guess}))
    if unused := [f"`{key}`" for key in given if key not in USED_BY[function]]:
        used = ", ".join(USED_BY[function])
        warnings.warn(
            f"{function} has no use for {', '.join(unused)}; it takes {used}", stacklevel=3
        )
    return parsed


def inputs_of(
    model: "Model | BlackBox", given: Any, settings: Settings
) -> list[Law] | list[Record]:
    if isinstance(given, Result):
        raise FourierControlError("to replay a result, give result.control and **result.chosen")
    if given is None:
        given = Control(1, np.zeros((len(info_of(model).bounds) or 1, 3)))
    controls = [given] if isinstance(given, Law) else given
    is_list = isinstance(controls, Collection) and not isinstance(controls, str | Mapping)
    if is_list and not is_frame(controls) and all(isinstance(entry, Law) for entry in controls):
        if settings.columns or settings.scale:
            warnings.warn(
                "`columns` and `scale` apply to a record, and none is given", stacklevel=3
            )
        return list(controls)
    records = records_of(model, given, "the input", settings)
    for doubt in (doubt for record in records for doubt in record.doubts):
        warnings.warn(doubt, stacklevel=3)
    return records


def records_of(
    model: "Model | BlackBox", given: Any, what: str, settings: Settings, *, to_fit: bool = False
) -> list[Record]:
    tables, info = tables_in(given), info_of(model)
    names = [what] if len(tables) == 1 else [f"record {i + 1}" for i in range(len(tables))]
    records = [
        record_of(table, info, name, info.quantities if to_fit else (), settings)
        for table, name in zip(tables, names, strict=True)
    ]
    for i, record in enumerate(records):
        doubts = [*record.doubts, *flaws_of_inputs(record, list(info.bounds))]
        records[i] = replace(record, doubts=doubts)
    return [on_the_models_clock(model, record, has_cost=not to_fit) for record in records]
