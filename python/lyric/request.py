"""From the arguments of a solver to a problem, and its solution."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from lyric.data import read_data, read_names
from lyric.general import NOISE, Nonlinear, side_by_side
from lyric.gradient import shapes_given
from lyric.instants import MOST_INSTANTS, Instants, read_instants
from lyric.matrices import NOTHING, Matrix, choose, pack_all
from lyric.problem import (
    EQUATIONS,
    OPTIONS,
    Arrays,
    Method,
    Options,
    Problem,
    check_names,
    places_of,
    read_options,
    read_times,
)
from lyric.solution import Progress, Solution, solve
from lyric.trajectory import Array

SAVED = ("X", "K")
KEYWORDS = ("t", NOISE, "breaks", "save", "progress", "periodic", "states")
OWN_KEYWORDS = {
    "lqr": ("hold",),
    "kalman": ("measurements", "data"),
    "dkalman": ("data",),
    "lyapunov": ("nonlinear",),
    "riccati": ("nonlinear",),
}
QUANTITIES = (*SAVED, "Phi", "L", "prior", "smoothed")


class Settings(TypedDict, total=False):
    method: Method
    rtol: float
    atol: float
    steps: int | None
    storage: str
    kernel: str
    multiplicative: Sequence[Matrix] | Matrix | None
    periodic: bool
    breaks: ArrayLike
    save: Iterable[str]
    progress: Progress
    states: Iterable[str]


def _read_saved(save: Iterable[str]) -> tuple[str, ...]:
    names = [save] if isinstance(save, str) else save
    return tuple(QUANTITIES[choose(name, QUANTITIES, "save")] for name in names)


@cache
def _default_options() -> Options:
    return read_options(SAVED)


def solve_equation(
    equation: str,
    t: ArrayLike | None,
    matrices: Mapping[str, Any],
    instants: Instants | None = None,
    nonlinear: Callable[[float, Array], Any] | None = None,
    readings: Any = None,
    /,
    multiplicative: Any = None,
    periodic: bool = False,
    breaks: ArrayLike = NOTHING,
    save: Iterable[str] = SAVED,
    progress: Progress = False,
    states: Iterable[str] | None = None,
    **options: Any,
) -> Solution:
    if options and not options.keys() <= OPTIONS:
        check_names(options, [*OPTIONS, *matrices, *OWN_KEYWORDS.get(equation, ()), *KEYWORDS])
    saved = SAVED if save is SAVED else _read_saved(save)
    if not isinstance(progress, bool) and not callable(progress):
        raise ValueError(f"progress must be True, False or a function, not {progress!r}")
    times = np.zeros(1) if t is None else read_times(t, "t", 2)
    start, end = float(times[0]), float(times[-1])
    which = EQUATIONS.index(equation)
    packed = pack_all(matrices, places_of(which), start)
    n = packed[0].rows if packed else 1
    if multiplicative is not None:
        check_names([NOISE], places_of(which))
        packed += pack_all({NOISE: side_by_side(multiplicative, n)}, places_of(which), start)
    if nonlinear is not None and not callable(nonlinear):
        raise ValueError("nonlinear must be a function of t and X")
    general = None if nonlinear is None else Nonlinear(nonlinear, n)
    data = Arrays(
        which,
        packed,
        NOTHING if breaks is NOTHING else read_times(breaks, "breaks", 0),
        None,
        general,
        shapes=shapes_given(matrices),
    )
    if instants is not None and equation == "lqr":
        data.hold, data.every = read_instants(instants, "hold", start, end)
    elif instants is not None:
        data.measurements, data.every = read_instants(instants, "measurements", start, end)
    if readings is not None:
        sensors = next((m.rows for m in packed if m.which == places_of(which)["C"][0]), 0)
        read_at = data.measurements
        if read_at is None:
            read_at = start + np.arange(min(end - start + 1, MOST_INSTANTS))
        data.by_sensor = read_data(readings, sensors, read_at)
    if not isinstance(periodic, bool | np.bool_):
        raise ValueError(f"periodic must be True or False, not {periodic!r}; t has the period")
    data.periodic = bool(periodic)
    chosen = read_options(saved, **options) if options or saved is not SAVED else _default_options()
    names = () if states is None else read_names(states, n)
    return solve(Problem(data, start, end, chosen, names), times, saved, progress)
