"""What a model's expressions may hold, and what to write in place of anything else."""

import re

import sympy
from sympy import Basic, Symbol
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import ITE, And, Not, Or, Xor

from ..errors import FourierControlError
from ..model.functions import Lookup, Select, evaluated
from ..model.symbols import TIME, unmatched, with_floors
from .deltas import without_idle_deltas

# Smooth functions that the C maths library has under the same name.
FUNCTIONS = (
    *(sympy.sin, sympy.cos, sympy.tan, sympy.exp, sympy.log, sympy.erf),
    *(sympy.sinh, sympy.cosh, sympy.tanh, sympy.asin, sympy.acos, sympy.atan),
    *(sympy.asinh, sympy.acosh, sympy.atanh),
)
KINKED = (
    *(sympy.Abs, sympy.Max, sympy.Min, sympy.sign),
    *(sympy.Heaviside, sympy.Piecewise, sympy.atan2, sympy.floor),
)
_STRUCTURE = (sympy.Add, sympy.Mul, sympy.Pow, Select, Lookup, sympy.Tuple)
_LOGIC = (sympy.Rel, And, Or, Not, Xor, ITE)
_SYNONYMS = {
    sympy.sec: lambda x: 1 / sympy.cos(x),
    sympy.csc: lambda x: 1 / sympy.sin(x),
    sympy.cot: lambda x: sympy.cos(x) / sympy.sin(x),
    sympy.sech: lambda x: 1 / sympy.cosh(x),
    sympy.csch: lambda x: 1 / sympy.sinh(x),
    sympy.coth: lambda x: 1 / sympy.tanh(x),
    sympy.erfc: lambda x: 1 - sympy.erf(x),
}
_INSTEAD = {
    "DiracDelta": "give a kick with guard(..., reset=), or a collision with impact()",
    "Derivative": "take a time derivative with model.rate(); a staircase has no other",
    "Subs": "take a time derivative with model.rate()",
    "Integral": "add a state whose rate is the integrand",
    "Sum": "add the terms with Python's sum",
    "re": "use real expressions only",
    "im": "use real expressions only",
}


def as_written(expression: Basic) -> str:
    """Time's symbol has brackets, so that a state may share its name."""
    return re.sub(r"\[(\w+)\]", r"\1", str(expression))


def _is_foreign(part: Basic) -> bool:
    return bool(part.args) and not isinstance(part, (*_STRUCTURE, *_LOGIC, *FUNCTIONS, *KINKED))


def _in_elementary_terms(part: Basic) -> Basic:
    """Such as gamma(1/3), log10(x) or hypot(x, y). What has no such form stays as it is."""
    if not isinstance(part, sympy.Function | sympy.Integral | sympy.Sum):
        return part
    found = part.evalf(17) if part.is_number else sympy.expand_func(part)
    return part if any(map(_is_foreign, sympy.preorder_traversal(found))) else found


def checked(expression: Basic, allowed: set[Symbol], place: str) -> Basic:
    """The expression, in the functions that the compiler knows."""
    for call in sorted(expression.atoms(AppliedUndef), key=str):
        if as_written(call.args[0]) != str(call.args[0]) or call.args == (TIME,):  # of time
            raise FourierControlError(f"in {place}, {unmatched(as_written(call))}")
    expression = without_idle_deltas(with_floors(evaluated(expression)))
    for synonym, meaning in _SYNONYMS.items():
        if expression.has(synonym):
            expression = expression.replace(synonym, meaning)
    expression = expression.replace(_is_foreign, _in_elementary_terms)
    for part in sympy.preorder_traversal(expression):
        if part in (sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) or (
            part.is_Pow and part.is_number and not part.is_real
        ):
            raise FourierControlError(f"{place} holds {part}, which is not a finite real number")
        if isinstance(part, sympy.Piecewise) and part.args[-1].cond is not sympy.true:
            raise FourierControlError(f"{part} needs a last case (value, True)")
        if _is_foreign(part):
            name = part.func.__name__
            supported = ", ".join(function.__name__ for function in (*FUNCTIONS, *KINKED))
            instead = _INSTEAD.get(
                name, f"give its values with model.table, or use rate(), sqrt, powers, {supported}"
            )
            raise FourierControlError(f"{place} uses {name}, which is not supported; {instead}")
    if strangers := sorted(map(str, expression.free_symbols - allowed)):
        raise FourierControlError(
            f"{place} uses the symbol {strangers[0]!r}, which is unknown there; symbols come from "
            "the model's state(), coordinate(), input() and parameter(), an algebraic unknown has "
            "no rate, a reset takes no acceleration or force, the terminal cost only states, "
            "parameters and time, and initial() serves only there and in outputs"
        )
    return expression
