"""X, K or the feedforward as a function of time. Each `at` gives a value and its error."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lyric.native import library
from lyric.problem import Problem
from lyric.trajectory import Array, ResultError, Trajectory

if TYPE_CHECKING:
    from lyric._native import Source

QUANTITIES = {"X": 0, "K": 1, "feedforward": 2}
SAME_FINGERPRINT = 1e-9
WITNESSES = 8


class Fingerprint(NamedTuple):
    """What the functions and files of a problem gave when it was solved."""

    start: float
    end: float
    value: float
    witnesses: tuple[tuple[float, Array, Array], ...] = ()  # t, X and N(t, X) at a few records


def take_fingerprint(problem: Problem, source: Source, records: Trajectory) -> Fingerprint:
    witnesses = []
    if problem.nonlinear and records.has_X and records.complete:
        for index in np.unique(np.linspace(0, len(records) - 1, WITNESSES).astype(int)):
            t, x = float(records.t[index]), np.array(records.X[index])
            witnesses.append((t, x, problem.nonlinear.at(t, x.copy()).copy()))
    value = library.fingerprint(source, problem.start, problem.end)
    return Fingerprint(problem.start, problem.end, value, tuple(witnesses))


def check_fingerprint(then: Fingerprint | None, problem: Problem, source: Source) -> None:
    if not then:
        return
    is_same = (
        abs(library.fingerprint(source, then.start, then.end) - then.value) <= SAME_FINGERPRINT
    )
    for t, x, value in then.witnesses:
        change = problem.nonlinear.at(t, x.copy()) - value if problem.nonlinear else value
        is_same &= bool(np.linalg.norm(change) <= SAME_FINGERPRINT * np.linalg.norm(value))
    if not is_same:
        raise ResultError("a function or a file of this problem has changed since it was solved")


class Table:
    """Polynomials on pieces of the whole horizon, as plain data."""

    def __init__(self, rows: int, cols: int, times: bytes, values: bytes, error: float) -> None:
        self._transposed_shape = (cols, rows)
        self._times, self._values, self.error = times, values, error

    def at(self, t: float) -> tuple[Array, float]:
        value = np.empty(self._transposed_shape)
        library.table_at(value, self._times, self._values, t)
        return value.T, self.error


class KeptTrajectory:
    """The library's trajectory, which works out a part of the horizon when that is asked for.

    With `at_once`, the first value of a quantity works out all of it, so that the problem's
    functions are not needed afterwards.
    """

    def __init__(self, problem: Problem, fingerprint: Fingerprint | None, at_once: bool) -> None:
        self._source, self._fingerprint, self._at_once = problem.data.load(), fingerprint, at_once
        self._problem = problem
        check_fingerprint(self._fingerprint, self._problem, self._source)
        if not problem.has_functions():  # files have been read by now
            self._fingerprint = None
        self._kept = library.trajectory(self._source, problem.start, problem.end, problem.options)
        self._transposed_shapes: dict[str, tuple[int, int]] = {}
        self._lock = threading.Lock()

    def at(self, name: str, t: float) -> tuple[Array, float]:
        quantity = QUANTITIES[name]
        with self._lock:
            value = np.empty(self._transposed_shapes.get(name) or self._begin(name))
            error = library.value_at(value, self._kept, quantity, t, False)
            if error is None:
                check_fingerprint(self._fingerprint, self._problem, self._source)
                error = library.value_at(value, self._kept, quantity, t, True)
        return value.T, error or 0.0

    def asked_for(self) -> set[str]:
        return set(self._transposed_shapes)

    def table(self, name: str) -> Table:
        with self._lock:
            check_fingerprint(self._fingerprint, self._problem, self._source)
            return Table(*library.tabulate(self._kept, QUANTITIES[name], True))

    def _begin(self, name: str) -> tuple[int, int]:
        rows, cols = library.shape(self._kept, QUANTITIES[name])
        if self._at_once:
            check_fingerprint(self._fingerprint, self._problem, self._source)
            library.tabulate(self._kept, QUANTITIES[name], False)
        self._transposed_shapes[name] = cols, rows
        return cols, rows
