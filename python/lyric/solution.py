"""A solution in memory."""

from __future__ import annotations

import contextlib
import math
import os
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lyric.gradient import gradient
from lyric.matrices import DOUBLE, real_array
from lyric.native import library
from lyric.problem import Problem
from lyric.result import write
from lyric.table import Fingerprint, KeptTrajectory, Table, check_fingerprint, take_fingerprint
from lyric.trajectory import AccuracyWarning, Array, ResultError, Trajectory

if TYPE_CHECKING:
    from lyric._native import Outcome, Source

__all__ = ["AccuracyWarning", "Progress", "Solution", "SolveError", "solve"]

Progress = bool | Callable[[float], object]
NUMBER, VECTOR, MATRIX, SHARED = range(4)
SYMMETRIC = ("X", "Y", "X_prior", "X_smoothed", "innovation_covariance")
# Up to this order, a solution that must leave its functions behind takes a table of X along.
LARGEST_PICKLED_TABLE = 64
LARGEST_SPECTRUM = 10_000


class SolveError(RuntimeError):
    """The solver could not go on. `solution` has the records that it had reached."""

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return SolveError, (str(self), self.solution)


def _unpack(outcome: Outcome) -> dict[str, Array]:
    if not outcome["arrays"]:
        return {name: np.empty(0) for name in ("t", "trace", "norm")}
    data: dict[str, Array] = {}
    first, count = outcome["first"], outcome["last"] + 1 - outcome["first"]
    for name, (memory, rows, cols, kind) in outcome["arrays"].items():
        skipped = DOUBLE.itemsize * first * rows * cols
        if kind == NUMBER:
            data[name] = np.ndarray(count, DOUBLE, memory, skipped)
        elif kind == VECTOR:
            data[name] = np.ndarray((count, rows), DOUBLE, memory, skipped)
        elif kind == SHARED:
            turned: Array = np.ndarray((cols, rows), DOUBLE, memory)
            data[name] = turned if name == "data" else turned[0] if name == "data_t" else turned.T
        elif name in SYMMETRIC or rows == 1 or cols == 1:
            data[name] = np.ndarray((count, rows, cols), DOUBLE, memory, skipped)
        else:
            stack: Array = np.ndarray((count, cols, rows), DOUBLE, memory, skipped)
            data[name] = stack.transpose(0, 2, 1).copy()
    if "state" in data:
        total = outcome["cost"] if "control" in data else outcome["log_likelihood"]
        name = "cost" if "control" in data else "log_likelihood"
        data[name] = np.array(math.nan if outcome["failure"] else total)
    return data


class Solution(Trajectory):
    """Reads like an opened result file, and has X, K and the feedforward between its times too."""

    # These stand in for what an earlier release has not pickled.
    _fingerprint: Fingerprint | None = None
    _kept: KeptTrajectory | None = None
    _largest_error = math.inf
    _is_sampled = False
    seconds = products = math.nan
    index = 0  # of sE - A, which is 0 unless E is singular
    finite_modes: int | None = None

    def __init__(self, problem: Problem, outcome: Outcome, config: str, seconds: float) -> None:
        data = _unpack(outcome)
        super().__init__(data, data["t"])
        self.path = "the solution"
        self.equation, self.method, self.n = outcome["equation"], outcome["method"], outcome["n"]
        self.steps, self.rejected = outcome["steps"], outcome["rejected"]
        self.seconds, self.products = seconds, outcome["products"]
        self._is_sampled = outcome["is_sampled"]
        self.index, self.finite_modes = outcome["index"], outcome["finite_modes"]
        self.config, self.tableau = config, outcome["tableau"]
        self.states = problem.states
        self.at_instants = self._is_sampled or outcome["readings"] > 0
        self.complete = outcome["failure"] is None
        if not self.complete and len(self) and not getattr(problem.data, "periodic", False):
            reached = {"start": self.t[0]} if self.equation.endswith("lqr") else {"end": self.t[-1]}
            problem = replace(problem, **reached)
        self._problem: Problem | None = problem
        self._horizon = (problem.start, problem.end)
        self._tables: dict[str, Table] = {}
        if problem.options.atol == 0:
            self._largest_error = 10 * problem.options.rtol

    def __repr__(self) -> str:
        return f"<lyric.Solution: {self.equation}, n = {self.n}, {len(self)} records>"

    @cached_property
    def poles(self) -> NDArray[np.complex128]:
        """Those of a steady regulator's closed loop; with a hold, from one tick to the next."""
        start, end = self._horizon
        if not self.equation.endswith("lqr") or start < end or self._problem is None:
            raise ResultError("only a steady regulator has poles; for a horizon, see Phi")
        if self.index:
            raise ResultError("poles are not available for a singular E")
        if self.n > LARGEST_SPECTRUM:
            raise ResultError(f"poles need a dense matrix, so n must be at most {LARGEST_SPECTRUM}")
        parts = np.empty((2, self.n))
        library.poles(parts, self._problem.data.load(), self.K[0].ravel("F"))
        return np.asarray(parts[0] + 1j * parts[1])

    def K_at(self, t: ArrayLike) -> Array:
        """K(t), as accurate as the records, for one time or an array of them.

        The first call takes a few times as long as the solve at most. The solution is kept from
        then on, and a call near an earlier one takes microseconds.
        """
        return self._at("K", t)

    def X_at(self, t: ArrayLike) -> Array:
        """X(t), like `K_at`. In low-rank storage each call forms the whole matrix."""
        return self._at("X", t)

    def feedforward_at(self, t: ArrayLike) -> Array:
        """The feedforward of a regulator that is tracking, like `K_at`."""
        return self._at("feedforward", t)

    def gradient(
        self,
        X: ArrayLike | None = None,
        K: ArrayLike | None = None,
        feedforward: ArrayLike | None = None,
        log_likelihood: float = 0.0,
    ) -> dict[str, Any]:
        """The gradient of sum(X * self.X) + sum(K * self.K) + .., for weights of those shapes.

        The dict has an entry for each matrix that was given as an array, a number or samples, in
        that same shape. That for a symmetric matrix is symmetric. One pass back along
        the solution gives them all, to 100 rtol of the largest relative sensitivity.
        """
        if self._problem is None or not self.complete:
            raise ResultError("a gradient needs a complete solution that still has its functions")
        if "Y" in self._data:
            raise ValueError(
                'a gradient is not available in low-rank storage; pass storage="dense"'
            )
        shapes = {name: self._data[name].shape for name in ("K", "feedforward") if self.has(name)}
        source = self._problem.data.load()
        check_fingerprint(self._fingerprint, self._problem, source)
        weights = {"X": X, "K": K, "feedforward": feedforward, "log_likelihood": log_likelihood}
        times = np.ascontiguousarray(self.t)
        return gradient(
            self._problem, source, times, weights, shapes | {"X": (len(self), self.n, self.n)}
        )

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
        if not start <= t <= end:
            slack = max(1e-9 * (end - start), 4 * math.ulp(max(abs(start), abs(end))))
            if start < end and not start - slack <= t <= end + slack:
                raise ValueError(
                    f"t = {t:.12g} lies outside the horizon [{start:.12g}, {end:.12g}]"
                )
            t = start if t < start else end
        if t in self._index_of and (self.has_X if name == "X" else name in self._data):
            return np.array(getattr(self, name)[self._index_of[t]])
        if start == end:
            raise ResultError(f"this solution does not hold {name}")
        if self._is_sampled:
            return self._at_an_instant(name, t)
        if name in self._tables:
            value, error = self._tables[name].at(t)
        else:
            value, error = (self._kept or self._keep()).at(name, t)
        if error > self._largest_error:
            self._largest_error = 2 * error  # a simulation would otherwise warn at each call
            text = f"the estimated relative error of {name}_at({t:.8g}) is {error:.1e}"
            warnings.warn(text, AccuracyWarning, stacklevel=3)
        return value[:, 0] if name == "feedforward" else value

    def _at_an_instant(self, name: str, t: float) -> Array:
        """In discrete time, or with a hold, there is nothing to interpolate."""
        if self._problem is None:
            raise ResultError(
                "this solution was pickled without its functions; list that time in t"
            )
        source = self._problem.data.load()
        check_fingerprint(self._fingerprint, self._problem, source)
        alone = solve(self._problem, np.array([t]), ("X", "K"), config=(source, self.config))
        return np.array(getattr(alone, name)[0])

    def _keep(self) -> KeptTrajectory:
        if self._problem is None:
            raise ResultError(
                "this solution was pickled without its functions; call X_at before pickling it, "
                "or define them at the top level of a module"
            )
        at_once = self._problem.has_functions() and "Y" not in self._data
        self._kept = KeptTrajectory(self._problem, self._fingerprint, at_once)
        return self._kept

    def __getstate__(self) -> dict[str, Any]:
        problem = self._problem
        if problem and not problem.can_be_pickled():
            names = {"K", "feedforward"} & self._data.keys()
            if "X" in self._data and self.n <= LARGEST_PICKLED_TABLE:
                names.add("X")
            if self._kept and "Y" not in self._data:
                names |= self._kept.asked_for()
            for name in () if self._is_sampled else names - self._tables.keys():
                with contextlib.suppress(Exception):  # the records are worth having without it
                    self._tables[name] = (self._kept or self._keep()).table(name)
            problem = None
        derived = ("X", "_index_of", "_kept")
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
    began = time.perf_counter()
    outcome = library.solve(
        source, problem.start, problem.end, times, problem.options, *wanted, progress or None
    )
    solution = Solution(problem, outcome, text, time.perf_counter() - began)
    if problem.start < problem.end and outcome["n"] and problem.may_change():
        solution._fingerprint = take_fingerprint(problem, source, solution)
    for note in outcome["notes"].splitlines():
        warnings.warn(note.decode(), stacklevel=4)
    if outcome["warning"]:
        warnings.warn(outcome["warning"].decode(errors="replace"), AccuracyWarning, stacklevel=4)
    if outcome["failure"]:
        raise SolveError(outcome["failure"].decode(errors="replace"), solution)
    if progress:
        progress(1.0)
    return solution
