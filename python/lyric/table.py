"""X or K as a function of time."""

from __future__ import annotations

import numpy as np

from lyric.native import library
from lyric.problem import Problem
from lyric.trajectory import Array

QUANTITIES = ("X", "K")


class Table:
    """Polynomials on pieces of the horizon, which the library has checked between their nodes."""

    def __init__(self, problem: Problem, name: str) -> None:
        rows, cols, self._times, self._values, self.error = library.tabulate(
            problem.data.load(), problem.start, problem.end, problem.options, QUANTITIES.index(name)
        )
        self._transposed_shape = (cols, rows)

    def at(self, t: float) -> Array:
        value = np.empty(self._transposed_shape)
        library.table_at(value, self._times, self._values, t)
        return value.T
