"""Expressions as straight-line code for interpreter.hpp."""

from functools import reduce

import numpy as np
import sympy
from sympy import Symbol

from .description import LENGTH, MASS, TIME, Table, lookup

# In the order of `Operation` in interpreter.hpp.
OPERATIONS = (
    *("Add", "Mul", "Divide", "Pow", "Sqrt", "exp", "Softplus", "sin", "cos", "cosh", "tanh"),
    *("atan2", "Abs", "floor", "Max", "Min", "Compare", "Select", "Lookup"),
)


def _curvatures(points: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The second derivatives of the not-a-knot spline."""
    widths, count = np.diff(points), len(points)
    matrix, right = np.zeros((count, count)), np.zeros(count)
    for i in range(1, count - 1):
        matrix[i, i - 1 : i + 2] = widths[i - 1], 2 * (widths[i - 1] + widths[i]), widths[i]
    right[1:-1] = 6 * np.diff(slopes)
    matrix[0, :3] = widths[1], -widths[0] - widths[1], widths[0]
    matrix[-1, -3:] = widths[-1], -widths[-2] - widths[-1], widths[-2]
    return np.linalg.solve(matrix, right)


def _packed(table: Table) -> list[float]:
    """The count, whether it extends, the points, then four coefficients for each piece."""
    points, values = np.array(table.points), np.array(table.values)
    widths = np.diff(points)
    slopes = np.diff(values) / widths
    bends = _curvatures(points, slopes) if table.kind == "cubic" else np.zeros(len(points))
    linear = slopes - widths * (2 * bends[:-1] + bends[1:]) / 6
    pieces = np.column_stack([values[:-1], linear, bends[:-1] / 2, np.diff(bends) / (6 * widths)])
    return [len(points), table.outside == "extend", *points, *pieces.flat]


class Program:
    """Every value has a register; the variables have the first. Units are one, truth is 1 or 0."""

    def __init__(self, variables: list[Symbol], tables: tuple[Table, ...]) -> None:
        self.registers = [0.0] * len(variables)
        self.instructions: list[tuple[int, int, int, int, int]] = []
        self._known: dict[object, int] = {name: index for index, name in enumerate(variables)}
        self._tables = [self._store(*_packed(table)) for table in tables]

    def _store(self, *values: float) -> int:
        self.registers += values
        return len(self.registers) - len(values)

    def _constant(self, value: float) -> int:
        if (key := ("constant", float(value))) not in self._known:
            self._known[key] = self._store(float(value))
        return self._known[key]

    def _emit(self, operation: str, a: int, b: int = 0, c: int = 0) -> int:
        if (key := (operation, a, b, c)) not in self._known:
            self._known[key] = self._store(0.0)
            self.instructions.append((OPERATIONS.index(operation), self._known[key], a, b, c))
        return self._known[key]

    def _fold(self, operation: str, operands: list[int]) -> int:
        return reduce(lambda a, b: self._emit(operation, a, b), operands)

    def _affine(self, offset: float, factor: float, operand: int) -> int:
        scaled = self._emit("Mul", self._constant(factor), operand)
        return self._emit("Add", self._constant(offset), scaled)

    def _power(self, base: int, exponent: float) -> int:
        if exponent < 0:
            return self._emit("Divide", self._constant(1), self._power(base, -exponent))
        if exponent == 0.5:
            return self._emit("Sqrt", base)
        if exponent in (1, 2, 3):
            return self._fold("Mul", [base] * int(exponent))
        return self._emit("Pow", base, self._constant(exponent))

    def _relation(self, relation: sympy.Rel) -> int:
        side = self._emit("Compare", self.add(relation.gts), self.add(relation.lts))
        if relation.rel_op in ("<", ">"):
            return self._emit("Max", side, self._constant(0))
        return self._affine(1, 1, self._emit("Min", side, self._constant(0)))

    def define(self, name: Symbol, expression: object) -> None:
        self._known[name] = self.add(expression)

    def add(self, expression: object) -> int:
        """The register that holds the expression's value once the instructions have run."""
        node = sympy.sympify(expression)
        if node in self._known:
            return self._known[node]
        if node in (sympy.true, sympy.false):
            return self._constant(bool(node))
        # Numbers are put in for the units only here: SymPy turns exp(x - 900.0) into 0 * exp(x).
        if isinstance(node, sympy.Expr) and node.free_symbols <= {LENGTH, TIME, MASS}:
            return self._constant(float(node.subs({LENGTH: 1, TIME: 1, MASS: 1})))
        if isinstance(node, sympy.Rel):
            return self._relation(node)
        if node.func == lookup:
            return self._emit("Lookup", self.add(node.args[1]), self._tables[int(node.args[0])])

        name = type(node).__name__
        if name == "Pow":
            return self._power(self.add(node.base), float(node.exp))
        if name == "log" and isinstance(inner := node.args[0] - 1, sympy.exp):
            return self._emit("Softplus", self.add(inner.args[0]))
        if name == "Piecewise":
            result = self._constant(np.nan)
            for value, condition in reversed(node.args):
                result = self._emit("Select", self.add(condition), self.add(value), result)
            return result

        operands = [self.add(argument) for argument in node.args]
        match name:
            case "Mul":
                one = self._constant(1)
                return self._fold("Mul", [factor for factor in operands if factor != one] or [one])
            case "Add" | "Max" | "Min":
                return self._fold(name, operands)
            case "And" | "Or":
                return self._fold("Min" if name == "And" else "Max", operands)
            case "Not":
                return self._affine(1, -1, operands[0])
            case "ceiling":
                return self._affine(0, -1, self._emit("floor", self._affine(0, -1, operands[0])))
            case "Mod":
                turns = self._emit("floor", self._emit("Divide", *operands))
                whole = self._emit("Mul", turns, operands[1])
                return self._emit("Add", operands[0], self._affine(0, -1, whole))
            case "sign":
                return self._emit("Compare", operands[0], self._constant(0))
            case "Heaviside":
                return self._affine(0.5, 0.5, self._emit("Compare", operands[0], self._constant(0)))
        return self._emit(name, *operands)
