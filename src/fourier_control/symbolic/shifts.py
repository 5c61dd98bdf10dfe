"""Proves that a motion which has repeated once will go on repeating, up to a drift.

That holds if time enters only through the inputs, and if nothing changes when the drifting states
are shifted. Several states may drift together, if only their differences enter.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable

from sympy import Basic, Expr, Mul, Symbol

from .switches import ONE, ZERO

Form = dict[Symbol, Expr]  # the weights of states in a sum


def _forms(expressions: Iterable[Basic], states: Collection[Symbol]) -> list[Form]:
    """Each way in which states enter: in a weighted sum, or else alone."""
    forms: list[Form] = []
    waiting, seen = list(expressions), set()
    while waiting:
        if (part := waiting.pop()) in seen:
            continue
        seen.add(part)
        if part in states:
            forms.append({part: ONE})
        elif not part.is_Add:
            waiting += part.args
        else:
            forms.append(defaultdict(lambda: ZERO))
            for term in part.args:
                factors = Mul.make_args(term)
                held = [x for x in factors if x in states]
                if len(held) == 1 and all(factor.is_Atom for factor in factors):
                    forms[-1][held[0]] += term / held[0]
                else:
                    waiting.append(term)
    return forms


def drift_groups(expressions: Iterable[Basic], states: list[Symbol]) -> list[int]:
    """For each state, the first of those that it may drift with, or -1 if it must return."""
    forms, fixed = _forms(expressions, set(states)), set[Symbol]()
    while True:
        forms = [{x: weight for x, weight in form.items() if x not in fixed} for form in forms]
        if not (unbalanced := [form for form in forms if sum(form.values()) != 0]):
            break
        # The shortest first, since a longer one may balance without their states.
        fixed.update(*(form for form in unbalanced if len(form) == min(map(len, unbalanced))))
    first = {x: i for i, x in enumerate(states)}
    for form in forms:
        joined = {first[x] for x in form}
        first = {x: min(joined) if i in joined else i for x, i in first.items()}
    return [-1 if x in fixed else first[x] for x in states]
