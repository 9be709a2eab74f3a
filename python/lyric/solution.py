"""A solution in memory."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lyric.matrices import real_array
from lyric.native import library
from lyric.problem import Problem
from lyric.result import write
from lyric.table import Table
from lyric.trajectory import Array, ResultError, Trajectory

if TYPE_CHECKING:
    from lyric._native import Outcome, Source

Progress = bool | Callable[[float], object]
SCALARS = ("t", "trace", "norm", "error")
SYMMETRIC = ("X", "Y")
# Up to this order, a solution that must leave its functions behind takes a table of X along.
LARGEST_PICKLED_TABLE = 64


class AccuracyWarning(UserWarning):
    """A result may be further than 10 rtol from the exact one. The text gives the cause."""


class SolveError(RuntimeError):
    """The solver could not go on. `solution` has the records that it had reached."""

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return SolveError, (str(self), self.solution)


def _unpack(outcome: Outcome) -> dict[str, Array]:
    data: dict[str, Array] = {name: np.empty(0) for name in SCALARS[:3]}
    reached = slice(outcome["first"], outcome["last"] + 1)
    for name, (memory, rows, cols) in outcome["arrays"].items():
        values = np.frombuffer(memory)
        if name in SCALARS:
            data[name] = values[reached]
        elif name == "feedforward":
            data[name] = values.reshape(-1, rows)[reached]
        elif name == "V":
            data[name] = values.reshape(cols, rows).T
        else:
            stack = values.reshape(-1, cols, rows)[reached]
            data[name] = stack if name in SYMMETRIC else stack.transpose(0, 2, 1).copy()
    return data


class Solution(Trajectory):
    """Reads like an opened result file, and has X and K between its times too."""

    def __init__(self, problem: Problem, outcome: Outcome, config: str) -> None:
        data = _unpack(outcome)
        super().__init__(data, data["t"])
        self.path = "the solution"
        self.equation, self.method, self.n = outcome["equation"], outcome["method"], outcome["n"]
        self.steps, self.rejected = outcome["steps"], outcome["rejected"]
        self.config = config
        self.complete = outcome["failure"] is None
        if not self.complete and len(self):
            reached = {"start": self.t[0]} if self.equation == "lqr" else {"end": self.t[-1]}
            problem = replace(problem, **reached)
        self._problem: Problem | None = problem
        self._horizon = (problem.start, problem.end)
        self._tables: dict[str, Table] = {}

    def __repr__(self) -> str:
        return f"<lyric.Solution: {self.equation}, n = {self.n}, {len(self)} records>"

    def K_at(self, t: ArrayLike) -> Array:
        """K(t), as accurate as the records, for one time or an array of them.

        The first call solves the problem a few more times, to build a table. Later ones take
        microseconds.
        """
        return self._at("K", t)

    def X_at(self, t: ArrayLike) -> Array:
        """X(t), like `K_at`. In low-rank storage each call is a solve of its own."""
        return self._at("X", t)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Writes a result file. It replaces a file from `save`, and any other only with `force`."""
        if not len(self):
            raise ResultError("the solution has no records to save")
        write(Path(path), self, self._data, force)

    @cached_property
    def _index_of(self) -> dict[float, int]:
        return {t: index for index, t in enumerate(self.t.tolist())}

    def _at(self, name: str, t: Any) -> Array:
        if not isinstance(t, float):
            times = real_array(t, "t")
            stack = np.array([self._at(name, one) for one in times.ravel().tolist()])
            return stack.reshape(times.shape + stack.shape[1:])
        start, end = self._horizon
        if start < end and not abs(t - (start + end) / 2) <= (0.5 + 1e-9) * (end - start):
            raise ValueError(f"t = {t:.12g} lies outside the horizon [{start:.12g}, {end:.12g}]")
        t = min(max(t, start), end)
        if t in self._index_of and (self.has_K if name == "K" else self.has_X):
            return np.array(getattr(self, name)[self._index_of[t]])
        if start == end:
            raise ResultError(f"this solution does not hold {name}")
        if name == "X" and "Y" in self._data:
            return solve(self._again(), np.array([t]), ["X"]).X[0]
        return (self._tables.get(name) or self._tabulate(name)).at(t)

    def _again(self) -> Problem:
        if self._problem is None:
            raise ResultError(
                "this solution was pickled without its functions; call X_at before pickling it, "
                "or define them at the top level of a module"
            )
        return self._problem

    def _tabulate(self, name: str) -> Table:
        problem = self._again()
        table = Table(problem, name)
        if name in self._data and self.error is not None:
            self._compare(table, self._data[name], self.error, problem)
        if table.error > 10 * problem.options.rtol and problem.options.atol == 0:
            text = f"the estimated relative error of {name}_at is {table.error:.1e}"
            warnings.warn(text, AccuracyWarning, stacklevel=4)
        self._tables[name] = table
        return table

    def _compare(self, table: Table, records: Array, errors: Array, problem: Problem) -> None:
        """A record may differ where a coefficient jumps, but not many of them."""
        chosen = range(0, len(self), 1 + len(self) // 16)
        scale = float(np.abs(records[chosen]).max()) * self.n
        bounds = 100 * (
            (problem.options.rtol + table.error + errors) * scale + problem.options.atol
        )
        differ = [np.abs(table.at(self.t[i]) - records[i]).max() > bounds[i] for i in chosen]
        if 3 * sum(differ) > len(differ):
            raise ResultError(
                "a function or a file of this problem has changed since it was solved"
            )

    def __getstate__(self) -> dict[str, Any]:
        problem = self._problem
        if problem and not problem.can_be_pickled():
            small = "X" in self._data and self.n <= LARGEST_PICKLED_TABLE
            for name in {"K"} & self._data.keys() | ({"X"} if small else set()):
                with contextlib.suppress(Exception):  # the records are worth having without it
                    self._tables.get(name) or self._tabulate(name)
            problem = None
        derived = ("X", "_index_of")
        return {k: v for k, v in vars(self).items() if k not in derived} | {"_problem": problem}


@contextlib.contextmanager
def _progress_bar() -> Iterator[Callable[[float], object]]:
    from tqdm.auto import tqdm

    with tqdm(total=1.0, bar_format="{l_bar}{bar}| {elapsed}<{remaining}") as bar:
        yield lambda fraction: bar.update(fraction - bar.n)


def solve(
    problem: Problem,
    times: Array,
    saved: Collection[str],
    progress: Progress = False,
    config: tuple[Source, str] | None = None,
) -> Solution:
    """`config` is a config file that has been read already, and its text."""
    if progress is True:
        with _progress_bar() as report:
            return solve(problem, times, saved, report, config)
    wanted = "X" in saved, "K" in saved
    source, text = config or (problem.data.load(), "")
    outcome = library.solve(
        source, problem.start, problem.end, times, problem.options, *wanted, progress or None
    )
    solution = Solution(problem, outcome, text)
    if outcome["warning"]:
        warnings.warn(outcome["warning"].decode(errors="replace"), AccuracyWarning, stacklevel=4)
    if outcome["failure"]:
        raise SolveError(outcome["failure"].decode(errors="replace"), solution)
    if progress:
        progress(1.0)
    return solution
