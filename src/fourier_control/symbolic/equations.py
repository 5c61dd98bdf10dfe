"""A model's equations, checked, counted in each mode and merged over the modes."""

from dataclasses import dataclass

from sympy import Expr, Symbol, Tuple

from ..errors import FourierControlError
from ..model.declarations import Declarations, Friction
from ..model.functions import Lookup, by_mode
from ..model.info import ModelInfo

SMALL_MASS = (
    "give it a small mass: declare it with coordinate(), and add the mass times rate(.., 2)"
)


@dataclass(frozen=True)
class Row:
    residual: Expr
    sources: tuple[int, ...]  # by mode: which of the user's equations it is


def algebraic_states(declared: Declarations) -> list[Symbol]:
    """Those whose rate is in no equation."""
    used = set().union(*(residual.free_symbols for _, residual in declared.equations))
    found = [x for x, rate in declared.rates.items() if rate not in used | declared.rates.keys()]
    slips = [c.velocity for c in declared.contacts if isinstance(c, Friction)]
    for x in found:
        rate = declared.rates[x]
        if any(slip.has(rate) or (slip.has(x) and x not in used) for slip in slips):
            raise FourierControlError(
                f"no equation gives {rate}, and a friction on a body without mass is not "
                f"supported; {SMALL_MASS}"
            )
        if x not in used or len(found) == len(declared.rates):
            raise FourierControlError(f"no equation gives {rate}")
    return found


def merged(
    equations: list[tuple[int | None, Expr]],
    modes: list[str],
    derivatives: list[Symbol],
    algebraic: dict[Symbol, Symbol],
) -> list[Row]:
    """One row per unknown, each selecting among the modes. `algebraic` has each state's rate."""
    unknowns, per_mode = [*derivatives, *algebraic], []
    for index in range(len(modes) or 1):
        rows = {
            i: residual for i, (mode, residual) in enumerate(equations) if mode in (None, index)
        }
        where = in_which_mode(modes, index)
        for derivative in derivatives:
            if not any(row.has(derivative) for row in rows.values()):
                raise FourierControlError(f"no equation gives {derivative}{where}")
        if len(rows) != len(unknowns):
            count = f"{len(rows)} equation(s){where} for the {len(unknowns)} unknown(s) "
            count += ", ".join(map(str, unknowns))
            if algebraic and len(rows) < len(unknowns):
                rates = " or ".join(map(str, algebraic.values()))
                count = f"no equation gives {rates}, which leaves {count}"
            raise FourierControlError(count)
        # Like rows of different modes line up, so that explicit equations stay explicit.
        per_mode.append(sorted(rows, key=lambda i: [not equations[i][1].has(y) for y in unknowns]))
    rows_by_mode = [(row, [equations[i][1] for i in row]) for row in zip(*per_mode, strict=True)]
    return [
        Row(by_mode(0, dict(enumerate(residuals[:-1])), residuals[-1]), sources)
        for sources, residuals in rows_by_mode
    ]


def in_which_mode(modes: list[str], index: int) -> str:
    return f" in mode {modes[index]!r}" if len(modes) > 1 else ""


def refuse_kicks(declared: Declarations, info: ModelInfo) -> None:
    """The commonest jump in a rate that is taken, before any run has to fail on it."""
    for lookup in Tuple(*(row for mode, row in declared.equations if mode is None)).atoms(Lookup):
        symbol, order, argument = lookup.args
        if (
            order > 1
            and argument == declared.time
            and (corners := declared.tables[symbol].corners(*info.horizon))
        ):
            raise FourierControlError(
                "an equation takes the acceleration of a linear table, whose corner at "
                f"{info.time} = {corners[0]:g} is a kick; write it in absolute coordinates, or "
                'give kind="cubic"'
            )
