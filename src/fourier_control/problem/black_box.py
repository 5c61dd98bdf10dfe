"""A system known only through what it returns for a control."""

import functools
import itertools
import multiprocessing
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

import numpy as np

from ..control.law import Law, batch_of, numbers_of
from ..errors import FourierControlError, unknown
from ..model.access import info_of
from ..model.blackbox import BlackBox
from ..solvers.evaluation import Evaluation
from ..support.numbers import Floats, finite_or_none
from .admissible import rates
from .candidates import Candidate, Candidates
from .interface import Problem, columns_of
from .journal import Answer, Journal
from .promises import broken_promises
from .report import Report
from .statement import Condition, Statement

_FORKED: list[BlackBox] = []  # so that a worker process needs no pickle of the user's function


def _ask_forked(control: Law) -> Any:
    return _FORKED[-1].cost(control)


def _split(returned: Any) -> tuple[Any, Mapping[str, Any]]:
    named = isinstance(returned, tuple) and len(returned) == 2 and isinstance(returned[1], Mapping)
    return returned if named else (returned, {})


def _answer(returned: Any) -> Answer:
    cost, values = _split(returned)
    try:
        return float(cost), values
    except (TypeError, ValueError):
        raise FourierControlError(
            "the black box must return one number, or a number and a dict of values to constrain, "
            f"not {returned!r:.60}"
        ) from None


def _answers(pool: Executor, ask: Callable[[Law], Any], controls: list[Law]) -> list[Answer]:
    try:
        return list(map(_answer, pool.map(ask, controls)))
    finally:  # Ctrl-C does not wait for the calls that are under way
        pool.shutdown(wait=not isinstance(sys.exception(), KeyboardInterrupt), cancel_futures=True)


def _key(control: Law) -> bytes:
    return numbers_of(control).tobytes()


class BlackBoxProblem(Problem):
    def __init__(
        self, box: BlackBox, statement: Statement, workers: int, journal: Journal | None = None
    ) -> None:
        self.info, self.statement = info_of(box), statement
        self._box, self._workers, self._journal = box, workers, journal
        self.width = 8 if box.vectorized else 1
        self.is_called_singly = not box.vectorized
        self.batch_size = 4096 if box.vectorized else 4 * workers if box.processes else workers
        self._answers: dict[bytes, Answer] = {}  # a slow box is not asked again for the report
        self._columns = functools.cache(functools.partial(columns_of, statement.conditions))
        self._scale: Floats = np.abs(self._columns(1).bounds)
        # Those on its values. A rate follows from the control.
        self._asked = [condition for condition in statement.conditions if condition.when != "rate"]

    def _ask(self, controls: list[Law]) -> list[Answer]:
        if self._journal is None:
            return self._call(controls)
        keys = list(map(_key, controls))
        answers = {i: known for i, key in enumerate(keys) if (known := self._journal.recall(key))}
        if new := [i for i in range(len(keys)) if i not in answers]:
            answers |= zip(new, self._call([controls[i] for i in new]), strict=True)
            for i, condition in itertools.product(new, self._asked):
                self._value(answers[i], condition)  # only what is well formed is noted
            wanted = {condition.quantity for condition in self._asked}
            self._journal.note([(keys[i], answers[i]) for i in new], wanted)
        return [answers[i] for i in range(len(keys))]

    def _call(self, controls: list[Law]) -> list[Answer]:
        """The inputs at the end are among the values, for `final`."""
        answers, names = self._call_box(controls), list(self.info.bounds)
        if not any(condition.quantity in names for condition in self._asked):
            return answers
        ends = (np.atleast_1d(control(self.statement.horizon[1])) for control in controls)
        return [
            (cost, {**values, **dict(zip(names, end, strict=True))})
            for (cost, values), end in zip(answers, ends, strict=True)
        ]

    def _call_box(self, controls: list[Law]) -> list[Answer]:
        box = self._box
        if box.vectorized:
            costs, values = _split(box.cost(controls))
            if any(np.ndim(v) == 0 or len(v) != len(controls) for v in (costs, *values.values())):
                raise FourierControlError(
                    f"a vectorized black box must return a cost, and each value, for each of the "
                    f"{len(controls)} controls, not {costs!r:.60}"
                )
            return [_answer((c, {k: v[i] for k, v in values.items()})) for i, c in enumerate(costs)]
        if self._workers == 1 or len(controls) == 1:
            return [_answer(box.cost(control)) for control in controls]
        if not box.processes:
            return _answers(ThreadPoolExecutor(self._workers), box.cost, controls)
        _FORKED[:] = [box]
        processes = ProcessPoolExecutor(self._workers, multiprocessing.get_context("fork"))
        return _answers(processes, _ask_forked, controls)

    def _value(self, answer: Answer, condition: Condition) -> float:
        """A value may be a series in time, of which a condition takes the worst or the last."""
        cost, values = answer
        if condition.quantity not in values:
            if not np.isfinite(cost):
                return np.nan
            raise unknown("value of the black box", condition.quantity, values)
        try:
            series = np.array(values[condition.quantity], dtype=float).ravel()
            if condition.when == "final":
                return float(series[-1])
            return float(series.min() if condition.side == "min" else series.max())
        except (TypeError, ValueError, IndexError):
            raise FourierControlError(
                f"the black box's value {condition.quantity!r} must be a number or numbers"
            ) from None

    def _values(
        self, condition: Condition, controls: list[Law], answers: list[Answer], windows: int
    ) -> Floats:
        """[control, window]"""
        if condition.when == "rate":
            index = list(self.info.bounds).index(condition.quantity)
            return rates(batch_of(controls), index, self.statement.horizon, windows)
        values = [[self._value(answer, condition)] for answer in answers]
        return np.repeat(values, windows if condition.when == "path" else 1, axis=1)

    def _judge(self, controls: list[Law], answers: list[Answer], windows: int) -> Evaluation:
        """A scale is the bound's size or, for a bound of zero, that of the first values."""
        columns, cost = self._columns(windows), np.array([answer[0] for answer in answers])
        parts = [self._values(c, controls, answers, windows) for c in self.statement.conditions]
        values = np.hstack([np.empty((len(cost), 0)), *parts])
        sizes = np.nan_to_num(np.abs(values[:, columns.first]), posinf=0)
        scale = np.empty_like(sizes)
        # Call by call, so that the threads change nothing.
        for call in np.arange(len(sizes))[:, None] if self.is_called_singly else [slice(None)]:
            self._scale = np.where(self._scale > 0, self._scale, sizes[call].max(axis=0))
            scale[call] = self._scale
        found = columns.evaluation(cost, values, scale, np.zeros(len(cost)))
        cost[~(np.isfinite(cost) & np.isfinite(found.slack).all(axis=1))] = np.inf
        return found

    def evaluate(
        self, candidates: Candidates, *, precise: bool, windows: int = 1, max_steps: int = 10**18
    ) -> Evaluation:
        # The differences of a refinement reach a little past a bound that its control touches.
        statement, spans = self.statement, self.statement.horizon
        confined = statement.admissible.confined(candidates.controls)
        controls = [statement.admissible.plain(confined[i], spans) for i in range(len(confined))]
        answers = self._ask(controls)
        if len(self._answers) > 20_000:
            self._answers.clear()
        self._answers |= zip(map(_key, controls), answers, strict=True)
        return self._judge(controls, answers, 1 if self._asked == statement.conditions else windows)

    def failure(self, candidate: Candidate) -> str | None:
        return "with a cost or a value that is not a finite number"

    def report(self, candidate: Candidate, typical_cost: float, rng: np.random.Generator) -> Report:
        answer = self._answers.get(_key(candidate.control)) or self._ask([candidate.control])[0]
        found = self._judge([candidate.control], [answer], 1)
        if (cost := finite_or_none(found.cost[0])) is None:
            return Report(None, "failed", [])
        return Report(cost, "ok", broken_promises(self.statement, candidate, self._misses(found)))
