"""A model's equations of motion, checked and merged over its modes, and rates along them."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import sympy
from sympy import Basic, Expr, Symbol

from ..control.feedback import Loop
from ..errors import FourierControlError
from ..model.declarations import Declarations
from ..model.functions import Lookup, flag, in_mode
from ..model.info import ModelInfo
from ..model.symbols import input_rates, plain_symbol, rate_name
from .equations import Row, algebraic_states, merged, refuse_kicks
from .linear import linear_terms
from .quotients import cancelled
from .switches import NEGATIVE, ONE, ZERO, Switch, support
from .vocabulary import KINKED, checked


@dataclass
class Motion:
    time: Symbol
    rates: dict[Symbol, Symbol]  # by state that is integrated: a velocity or an unknown
    inputs: list[Symbol]
    parameters: list[Symbol]
    derivatives: list[Symbol]  # the unknown rates
    algebraic: list[Symbol]  # the states that are solved for with them
    forces: list[Symbol]
    at_an_instant: set[Symbol]  # what the terminal cost and resets may use
    mode_flags: set[Symbol]
    equations: list[Row] = field(default_factory=list)
    defined: dict[Symbol, Expr] = field(default_factory=dict)  # algebraic, and replaced where used
    # As x′ = v. Replaced wherever they are used, so that x and v act as a coordinate does.
    kinematic: dict[Symbol, Expr] = field(default_factory=dict)
    clipped: dict[Symbol, Expr] = field(default_factory=dict)  # by input
    signals: list[Symbol] = field(default_factory=list)  # the inputs, then their rates as needed
    orders: dict[Symbol, int] = field(default_factory=dict)  # by input: its highest rate in use

    @classmethod
    def of(
        cls,
        declared: Declarations,
        info: ModelInfo,
        clips: list[Switch],
        fed_back: Mapping[Loop, Expr],
    ) -> "Motion":
        """`clips` has two switches for each input, if the inputs are clipped."""
        if not declared.rates:
            raise FourierControlError(
                "the model has no state; add one with state() or coordinate()"
            )
        inputs = [declared.symbols[name] for name in info.bounds]
        parameters = [declared.symbols[name] for name in info.parameters]
        refuse_kicks(declared, info)
        algebraic = algebraic_states(declared)
        rates = {x: rate for x, rate in declared.rates.items() if x not in algebraic}
        equations = list(declared.equations)
        for x, speed in list(rates.items()):
            if speed in algebraic:  # the coordinate is of first order after all
                rates[x] = plain_symbol(rate_name(x.name))
                equations.append((None, rates[x] - speed))
                _warn_if_started(speed, info)
        motion = cls(
            declared.time,
            rates,
            inputs,
            parameters,
            derivatives=[rate for rate in rates.values() if rate not in rates],
            algebraic=list(algebraic),
            forces=[contact.force for contact in declared.contacts],
            at_an_instant={declared.time, *declared.rates, *parameters, *declared.tables},
            mode_flags={in_mode(0, mode) for mode in range(len(declared.modes))},
            signals=list(inputs),
        )
        motion._clip(clips, fed_back)
        rows = [(mode, motion.checked(row, "an equation")) for mode, row in equations]
        unused = {x: declared.rates[x] for x in algebraic}
        motion._take(motion._defining(merged(rows, declared.modes, motion.derivatives, unused)))
        return motion

    @property
    def unknowns(self) -> list[Symbol]:
        return [*self.derivatives, *self.algebraic, *self.forces]

    @property
    def varying(self) -> set[Symbol]:
        return {self.time, *self.rates, *self.signals, *self.unknowns}

    def checked(self, expression: Basic, place: str, others: Collection[Symbol] = ()) -> Basic:
        return cancelled(self.substituted(expression, place, others), self.parameters)

    def substituted(self, expression: Basic, place: str, others: Collection[Symbol]) -> Basic:
        allowed = {*self.at_an_instant, *self.inputs, *self.unknowns, *self.mode_flags, *others}
        found = self.with_inputs_applied(expression, allowed, place)
        return found.xreplace(self.defined).xreplace(self.kinematic)

    def with_inputs_applied(self, expression: Basic, allowed: set[Symbol], place: str) -> Basic:
        """Checks it, and puts in each input and its rates as they act: fed back and clipped."""
        applied = dict(self.clipped)
        for rate, (name, order) in input_rates(expression, [u.name for u in self.inputs]).items():
            if rate not in allowed:  # else a state has that name
                u = plain_symbol(name)
                applied[rate] = self.applied_rate(u, order)
                self.orders[u] = max(order, self.orders.get(u, 0))
        return checked(expression, allowed | applied.keys(), place).xreplace(applied)

    def applied_rate(self, u: Symbol, order: int) -> Expr:
        rate = self.clipped.get(u, u)
        for _ in range(order):
            if self.is_implicit(rate) or rate.has(sympy.sign, sympy.Heaviside):
                raise FourierControlError(
                    f"feedback: the model takes rate({u}, {order}), but a signal that is fed back "
                    f"to {u} does not have that many rates; feed back a coordinate, or a state "
                    "that follows the signal with a lag"
                )
            rate = self.rate(rate)
        return rate

    def _further_parameter(self) -> Symbol:
        self.parameters.append(flag(f"p[{len(self.parameters)}]"))
        return self.parameters[-1]

    def _clip(self, clips: list[Switch], fed_back: Mapping[Loop, Expr]) -> None:
        """The limits and then the gains are parameters. Reaching a limit is a kink."""
        limits, sums = [self._further_parameter() for _ in clips], list[Expr](self.inputs)
        for (row, _), signal in fed_back.items():
            sums[row] += self._further_parameter() * signal
        for i, total in enumerate(sums if clips else ()):
            (bottom, top), (low, high) = clips[2 * i : 2 * i + 2], limits[2 * i : 2 * i + 2]
            bottom.level, top.level = total - low, high - total
            inner = top.by_mode({NEGATIVE: high}, total)
            self.clipped[self.inputs[i]] = bottom.by_mode({NEGATIVE: low}, inner)

    def _defining(self, rows: list[Row]) -> list[Row]:
        """Takes out each equation that only gives an algebraic unknown a value. That unknown may
        then enter the others in any way, and what they tie together shows as a constraint."""
        while found := next(filter(None, map(self._definition, rows)), None):
            row, unknown, value = found
            self.algebraic.remove(unknown)
            self.defined = {x: v.xreplace({unknown: value}) for x, v in self.defined.items()}
            self.defined[unknown] = value
            rows = [
                replace(
                    other,
                    residual=cancelled(other.residual.xreplace({unknown: value}), self.parameters),
                )
                for other in rows
                if other is not row
            ]
        return rows

    def _definition(self, row: Row) -> tuple[Row, Symbol, Expr] | None:
        present = row.residual.free_symbols.intersection(self.unknowns)
        if not present.isdisjoint(self.derivatives):
            return None
        for unknown in (x for x in self.algebraic if x in present):
            try:
                terms = linear_terms(row.residual, [unknown])
            except FourierControlError:
                continue  # it may yet be linear between its kinks
            weight = terms[unknown]
            # A weight that can be zero must stay in the matrix, unless nothing else is there.
            alone = len(present) == 1 and support(weight) == 1 and not weight.has(*KINKED)
            if alone or (weight.is_Number and weight != 0):
                return row, unknown, -terms.get(ONE, ZERO) / weight
        return None

    def _take(self, rows: list[Row]) -> None:
        defining = set()
        for row in rows:
            present = row.residual.free_symbols.intersection(self.unknowns)
            others = *KINKED, Lookup, *self.forces, *self.algebraic, *self.kinematic
            if len(present) == 1 and not row.residual.has(*others):
                (rate,) = present
                terms = linear_terms(row.residual, present)
                if support(terms[rate]) == 1:
                    self.kinematic[rate] = -terms.get(ONE, ZERO) / terms[rate]
                    defining.add(row)
        self.equations = [
            row if row in defining else replace(row, residual=row.residual.xreplace(self.kinematic))
            for row in rows
        ]

    def is_implicit(self, expression: Expr) -> bool:
        return not expression.free_symbols.isdisjoint(self.unknowns)

    def rate(self, smooth: Expr) -> Expr:
        """The time derivative of an expression that has no kinks and is not implicit."""
        rates = {self.time: ONE, **self.rates}
        present = smooth.free_symbols
        if present.intersection(highest := self.signals[len(self.signals) - len(self.inputs) :]):
            self.signals += [flag(rate_name(signal.name)) for signal in highest]
        rates |= zip(self.signals, self.signals[len(self.inputs) :], strict=False)
        total = sympy.Add(*(smooth.diff(x) * rate for x, rate in rates.items() if x in present))
        return total.xreplace(self.kinematic)

    def is_plane(self, level: Expr) -> bool:
        """Whether the level is a constant sum of states, which any integrator keeps exactly."""
        present = level.free_symbols & self.varying
        return present <= self.rates.keys() and not any(
            level.diff(x).free_symbols & self.varying for x in present
        )


def _warn_if_started(speed: Symbol, info: ModelInfo) -> None:
    if info.initial[speed.name]:
        warnings.warn(
            f"the start given for {speed} is not used: its rate is in no equation, so it follows "
            "from them; give the start to the state that it equals",
            stacklevel=2,
        )
