"""A copy of a model in which frictions, impacts, jumps and kinks are smooth.

A search finds its basins there, since a stuck body or an untouched stop gives it no slope. Each
softened term adds an output, its level, and parameters; their names end in the term's number.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import sympy
from sympy import Expr, sqrt, tanh

from .access import Origin, declarations_of, snapshot_of
from .declarations import Friction, Impact

if TYPE_CHECKING:
    from .builder import Model

# With brackets, so that no name of the user's is one of them.
LEVEL, WIDTH = "[level {}]", "[width {}]"
# Of a stop alone: its speed, its stiffness, the time scale of its damping, and a test force.
SPEED, STIFFNESS, LAG, PUSH = "[speed {}]", "[stiffness {}]", "[lag {}]", "[push {}]"


class _Softener:
    def __init__(self, model: "Model") -> None:
        self.model, self.declared = model, declarations_of(model)
        self._widths: dict[Expr, Expr] = {}
        self._count = 0
        rates = {rate for rate in self.declared.rates.values() if rate not in self.declared.rates}
        self._unknowns = rates | {contact.force for contact in self.declared.contacts}

    def _add(self, level: Expr) -> Expr:
        """Returns its width."""
        self._count += 1
        self.model.output(LEVEL.format(self._count), level)
        return self._parameter(WIDTH)

    def _parameter(self, name: str) -> Expr:
        return self.model.parameter(name.format(self._count), 1)

    def _width(self, level: Expr) -> Expr:
        if level not in self._widths:
            self._widths[level] = self._add(level)
        return self._widths[level]

    def _sign(self, level: Expr) -> Expr:
        return tanh(level / self._width(level))

    def _size(self, level: Expr) -> Expr:
        return sqrt(level**2 + self._width(level) ** 2)

    def friction(self, contact: Friction) -> Expr:
        return contact.limit * self._sign(contact.velocity)

    def impact(self, contact: Impact) -> Expr:
        """A spring and a damper that fade with the gap, and hardly pull."""
        width, bounce = self._add(contact.gap), contact.restitution
        self.model.output(SPEED.format(self._count), self.model.rate(contact.gap))
        damping = 2 * (1 - bounce) / (1 + 2 * bounce) * self._parameter(LAG)
        load = -contact.gap - damping * self.declared.outputs[-1]
        touch = (load + sqrt(load**2 + width**2)) * (1 - tanh(contact.gap / width - 1)) / 4
        return self._parameter(STIFFNESS) * touch + self._parameter(PUSH)

    def smooth(self, expression: Expr) -> Expr:
        """What holds an unknown must stay linear in it, and so stays as it is."""
        forms: dict[type, Callable[..., Expr]] = {
            sympy.sign: self._sign,
            sympy.Heaviside: lambda level, *_: (1 + self._sign(level)) / 2,
            sympy.Abs: self._size,
            sympy.Max: lambda a, b: (a + b + self._size(a - b)) / 2,
            sympy.Min: lambda a, b: (a + b - self._size(a - b)) / 2,
        }
        starts = self.declared.starts.values()

        def is_kinked(part: Expr) -> bool:
            is_explicit = type(part) in forms and not part.has(*self._unknowns, *starts)
            return is_explicit and len(part.args) <= 2

        return expression.replace(is_kinked, lambda part: forms[type(part)](*part.args))


def softened(model: "Model") -> "Model | None":
    """None if there is nothing to soften."""
    copy = snapshot_of(model)
    copy._origin, declared, softener = Origin(), declarations_of(copy), _Softener(copy)
    forces: dict[Expr, Expr] = {}
    for contact in declared.contacts:
        law = (
            softener.friction(contact)
            if isinstance(contact, Friction)
            else softener.impact(contact)
        )
        forces[contact.force] = law.xreplace(forces)
    declared.contacts = []
    declared.equations = [
        (mode, softener.smooth(row).xreplace(forces)) for mode, row in declared.equations
    ]
    if declared.cost:
        terminal, running = declared.cost
        declared.cost = terminal.xreplace(forces), softener.smooth(running).xreplace(forces)
    declared.outputs = [output.xreplace(forces) for output in declared.outputs]
    return copy if len(declared.outputs) > len(declarations_of(model).outputs) else None
