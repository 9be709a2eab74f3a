"""Measuring methods against a reference, with the code of `lyric compare`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lyric.matrices import real_array
from lyric.native import library
from lyric.problem import Method, Problem, read_method
from lyric.solution import Solution
from lyric.solvers import read_config
from lyric.trajectory import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lyric._native import Row, Source

Solve = str | os.PathLike[str] | Callable[..., Solution]


class Comparison(Mapping[str, NDArray[Any]]):
    """A table with a row for each run. `print` shows it, and `dict` gives its columns as arrays.

    They are method, steps, rtol, rejected, error, order, worst_error, seconds, products,
    reference_error and status. A number is NaN where it has no meaning.
    """

    def __init__(self, reference: Row, rows: list[Row], footnotes: str) -> None:
        self.reference = reference["method"]
        self._columns: dict[str, NDArray[Any]] = {
            "method": np.array([row["method"] for row in rows]),
            **{key: np.array([row["numbers"][key] for row in rows]) for key in rows[0]["numbers"]},
            "status": np.array([row["status"] for row in rows]),
        }
        lines = b"".join(row["text"] for row in [reference, *rows])
        self._text = (lines.decode(errors="replace") + footnotes).rstrip()

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return self._text

    def to_dict(self) -> dict[str, NDArray[Any]]:
        return dict(self)

    def plot(self, ax: Axes | Sequence[Axes] | None = None, against: str = "steps") -> Any:
        """Draws the error against "steps", "seconds" or "products", and returns the axes.

        Without `ax` it makes a figure of pyplot. A pair of axes gets the steps and the seconds.
        """
        from lyric.plot_comparison import plot_table

        return plot_table(self, ax, against)


def _problem_of(solve: Solve) -> tuple[Problem, Source, Array]:
    if not callable(solve):
        problem, source, found = read_config(solve)
        return problem, source, np.frombuffer(found["times"])
    solution = solve(method="auto")
    if not isinstance(solution, Solution) or solution._problem is None:
        raise ValueError("solve must pass its keywords on to a solver, and return the solution")
    if solution._problem.start == solution._problem.end:
        raise ValueError("solve must give its solver the times t; the steady state has no steps")
    return solution._problem, solution._problem.data.load(), solution.t


def _list(values: ArrayLike | None, name: str) -> Array:
    return np.array(real_array([] if values is None else values, name)).ravel()


def compare(
    solve: Solve,
    methods: Iterable[Method] | Method,
    steps: ArrayLike | None = None,
    rtol: ArrayLike | None = None,
    reference: Method = "cvode",
) -> Comparison:
    """The error, the observed order and the time of each method, as `lyric compare` gives them.

    `solve` is the path of a config, or a function such as
    `lambda **options: lyric.lyapunov(A, Q, t=[0, 1], **options)`, which is called once to state the
    problem. A method is a name, a tableau as a dict, or the path of one. Each runs with all the
    counts of `steps` and tolerances of `rtol` that it can take.
    """
    counts = _list(steps, "steps")
    if not np.all((counts == np.round(counts)) & (counts >= 1) & (counts < 2**31)):
        raise ValueError(f"steps must be positive whole numbers, not {steps!r}")
    if isinstance(methods, str) and "," in methods:
        methods = [name.strip() for name in methods.split(",")]
    listed = [methods] if isinstance(methods, str | Mapping | os.PathLike) else list(methods)
    chosen = list(map(read_method, [reference or "cvode", *listed]))
    problem, source, times = _problem_of(solve)
    options = [problem.options._replace(method=ours, tableau=own) for ours, own in chosen]
    lists = counts.astype(np.intc), _list(rtol, "rtol")
    rows, footnotes = library.compare(source, problem.start, problem.end, times, options, *lists)
    for row in rows:
        if row["warning"]:
            warnings.warn(row["warning"], stacklevel=2)
    return Comparison(rows[0], rows[1:], footnotes)
