"""The equations.

A matrix is anything that NumPy takes, a number for that multiple of the identity, a SciPy sparse
matrix, a function of t, `samples` or `factor`. `t` is the ascending output times, and its ends are
the horizon; None asks for the steady state, as one record. Every solver also takes these options:

    method, rtol, atol, steps, storage, kernel    as `solver` in a config file; a tableau is a dict
    multiplicative    matrices [N1, N2, ..], which add the sum of N X N', or of N'X N in lqr
    breaks      times at which a function jumps or bends
    save        the matrices to keep, by default ("X", "K"); there are also "Phi" and "L"
    progress    True for a bar, or a function of the share that is done
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike

from lyric.general import NOISE, Nonlinear, side_by_side
from lyric.matrices import NOTHING, Constant, Matrix, choose, pack_all
from lyric.native import library
from lyric.problem import (
    EQUATIONS,
    OPTIONS,
    Arrays,
    ConfigFile,
    Method,
    Options,
    Problem,
    as_yaml,
    check_names,
    places_of,
    read_options,
    read_times,
)
from lyric.solution import Progress, Solution, solve
from lyric.trajectory import Array

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from lyric._native import Config, Source

SAVED = ("X", "K")
KEYWORDS = ("t", NOISE, "breaks", "save", "progress")
OWN_KEYWORDS = {
    "lqr": (),
    "kalman": ("measurements",),
    "lyapunov": ("nonlinear",),
    "riccati": ("nonlinear",),
}
QUANTITIES = (*SAVED, "Phi", "L")


class StateSpace(Protocol):
    A: Any
    B: Any
    C: Any
    D: Any


class Settings(TypedDict, total=False):
    method: Method
    rtol: float
    atol: float
    steps: int | None
    storage: str
    kernel: str
    multiplicative: Sequence[Matrix] | Matrix | None
    breaks: ArrayLike
    save: Iterable[str]
    progress: Progress


def _read_saved(save: Iterable[str]) -> tuple[str, ...]:
    names = [save] if isinstance(save, str) else save
    return tuple(QUANTITIES[choose(name, QUANTITIES, "save")] for name in names)


@cache
def _default_options() -> Options:
    return read_options(SAVED)


def _solve(
    equation: str,
    t: ArrayLike | None,
    matrices: Mapping[str, Any],
    readings: ArrayLike | None = None,
    nonlinear: Callable[[float, Array], Any] | None = None,
    /,
    multiplicative: Any = None,
    breaks: ArrayLike = NOTHING,
    save: Iterable[str] = SAVED,
    progress: Progress = False,
    **options: Any,
) -> Solution:
    if options and not options.keys() <= OPTIONS:
        check_names(options, [*OPTIONS, *matrices, *OWN_KEYWORDS[equation], *KEYWORDS])
    saved = SAVED if save is SAVED else _read_saved(save)
    if not isinstance(progress, bool) and not callable(progress):
        raise ValueError(f"progress must be True, False or a function, not {progress!r}")
    times = np.zeros(1) if t is None else read_times(t, "t", 2)
    start, end = float(times[0]), float(times[-1])
    which = EQUATIONS.index(equation)
    packed = pack_all(matrices, places_of(which), start)
    n = packed[0].rows if packed else 1
    if multiplicative is not None:
        packed += pack_all({NOISE: side_by_side(multiplicative, n)}, places_of(which), start)
    if nonlinear is not None and not callable(nonlinear):
        raise ValueError("nonlinear must be a function of t and X")
    general = None if nonlinear is None else Nonlinear(nonlinear, n)
    instants = None if readings is None else read_times(readings, "measurements", 0)
    if readings is not None and np.ndim(readings) == 0:
        text = f"measurements is one reading, at t = {readings!r}"
        warnings.warn(
            f"{text}; give a list of all times, as from np.arange for one every h", stacklevel=3
        )
    stops = NOTHING if breaks is NOTHING else read_times(breaks, "breaks", 0)
    chosen = read_options(saved, **options) if options or saved is not SAVED else _default_options()
    return solve(
        Problem(Arrays(which, packed, stops, instants, general), start, end, chosen),
        times,
        saved,
        progress,
    )


def _system(plant: Any, equation: str) -> StateSpace | None:
    # B comes first: before SciPy 1.14, the A of a sparse matrix is its dense copy.
    if not (hasattr(plant, "B") and hasattr(plant, "A")):
        return None
    if getattr(plant, "dt", None):
        raise ValueError(f"the system is in discrete time, but {equation} needs continuous time")
    system: StateSpace = plant
    return system


def _feedthrough(system: StateSpace) -> Any:
    return system.D if np.any(getattr(system, "D", 0)) else None


def lqr(
    A: Matrix | StateSpace,
    B: Matrix | None = None,
    Q: Matrix | None = None,
    R: Matrix | None = None,
    *,
    t: ArrayLike | None = None,
    C: Matrix | None = None,
    D: Matrix | None = None,
    S: Matrix | None = None,
    E: Matrix | None = None,
    Qf: Constant | None = None,
    reference: Matrix | None = None,
    drift: Matrix | None = None,
    target: Constant | None = None,
    **settings: Unpack[Settings],
) -> Solution:
    """-E'X'E = A'XE + E'XA + C'QC - K'RK, backward from E'X(end)E = Qf, with K = inv(R)(B'XE + S').

    The control u = -K(t) x minimises the integral of y'Qy + 2x'Su + u'Ru, plus x'Qf x at the end,
    for the plant E x' = Ax + Bu with y = Cx + Du. C, E, Q and R default to I, the rest to 0.

    For tracking, the plant is E x' = Ax + Bu + drift, Q weighs y - reference, and Qf weighs
    x - target. The control is then u = -K x + feedforward.

    `lqr(system, Q, R, t=...)` takes A and B from a StateSpace of python-control or SciPy, and Q
    then weighs the states, as in `control.lqr`. With `C=system.C` it weighs the system's output,
    with its D. See `lyric.solvers` for matrices and options.
    """
    if (plant := _system(A, "lqr")) is not None:
        if D is None and np.array_equal(np.atleast_2d(cast(Any, C)), getattr(plant, "C", ())):
            D = _feedthrough(plant)
        if B is not None:  # the weights stand one place early
            if Q is not None and R is not None and S is not None:
                raise ValueError("S is given twice")
            Q, R, S = (B, R, S) if Q is None else (B, Q, S if R is None else R)
        A, B = plant.A, plant.B
    matrices = {"A": A, "B": B, "C": C, "E": E, "Q": Q, "R": R, "S": S, "Qf": Qf}
    matrices |= {"D": D, "reference": reference, "drift": drift, "target": target}
    return _solve("lqr", t, matrices, **settings)


def kalman(
    A: Matrix | StateSpace,
    C: Matrix | None = None,
    Q: Matrix | None = None,
    R: Matrix | None = None,
    *,
    t: ArrayLike | None = None,
    B: Matrix | None = None,
    S: Matrix | None = None,
    E: Matrix | None = None,
    X0: Constant | None = None,
    measurements: ArrayLike | None = None,
    **settings: Unpack[Settings],
) -> Solution:
    """EX'E' = AXE' + EXA' + BQB' - KRK', forward from X0, with K = (EXC' + S) inv(R).

    X is the covariance of the filter's error for the plant E x' = Ax + Bw with y = Cx + v, where w
    and v have the spectral densities Q and R, and S is that between Bw and v. B, E, Q and R
    default to I, and S and X0 to 0. See `lyric.solvers` for matrices and options.

    With `measurements`, the sensor is read only at those times, and R is the covariance of one
    reading. A record at such a time has X after the update, and its gain; any other has K = 0.

    `kalman(system, Q, R, t=...)` takes A, B and C from a StateSpace, so that the noise enters as
    the input does, as in `control.lqe`.
    """
    if (plant := _system(A, "kalman")) is not None:
        if C is not None:  # the densities stand one place early
            if Q is not None and R is not None:
                raise ValueError("kalman(system, Q, R) takes its C from the system")
            Q, R = C, R if Q is None else Q
        if B is None and _feedthrough(plant) is not None:
            warnings.warn("the noise is taken not to pass through the system's D", stacklevel=2)
        A, B, C = plant.A, plant.B if B is None else B, plant.C
    matrices = {"A": A, "B": B, "C": C, "E": E, "Q": Q, "R": R, "S": S, "X0": X0}
    return _solve("kalman", t, matrices, measurements, **settings)


def lyapunov(
    A: Matrix | StateSpace,
    Q: Matrix | None = None,
    *,
    t: ArrayLike | None = None,
    B: Matrix | None = None,
    E: Matrix | None = None,
    X0: Constant | None = None,
    nonlinear: Callable[[float, Array], Any] | None = None,
    **settings: Unpack[Settings],
) -> Solution:
    """EX'E' = AXE' + EXA' + Q, forward from X0.

    Give Q, or B for Q = BB'. E defaults to I, and Q and X0 to 0. `nonlinear(t, X)` returns a
    symmetric matrix, which adds to the right side. See `lyric.solvers` for matrices and options.

    `lyapunov(system)` takes A and B from a StateSpace, and so gives its controllability Gramian.
    """
    if (plant := _system(A, "lyapunov")) is not None:
        A, B = plant.A, plant.B if B is None and Q is None else B
    return _solve(
        "lyapunov", t, {"A": A, "B": B, "E": E, "Q": Q, "X0": X0}, None, nonlinear, **settings
    )


def riccati(
    A: Matrix,
    G: Matrix | None = None,
    Q: Matrix | None = None,
    *,
    t: ArrayLike | None = None,
    B: Matrix | None = None,
    C: Matrix | None = None,
    E: Matrix | None = None,
    X0: Constant | None = None,
    nonlinear: Callable[[float, Array], Any] | None = None,
    **settings: Unpack[Settings],
) -> Solution:
    """EX'E' = AXE' + EXA' + Q - EXGXE', forward from X0.

    Give G, or B for G = BB'; and Q, or the n by p matrix C for Q = CC'. G and Q may be indefinite.
    E defaults to I, and Q and X0 to 0. `nonlinear(t, X)` returns a symmetric matrix, which adds to
    the right side. See `lyric.solvers` for matrices and options.
    """
    matrices = {"A": A, "B": B, "C": C, "E": E, "G": G, "Q": Q, "X0": X0}
    return _solve("riccati", t, matrices, None, nonlinear, **settings)


def read_config(
    config: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> tuple[Problem, Source, Config]:
    assignments = [
        f"{key}={value if isinstance(value, str) else as_yaml(value, key)}".encode()
        for key, value in (overrides or {}).items()
    ]
    data = ConfigFile(os.fsencode(Path(config).absolute()), assignments)
    source, found = library.config(os.fsencode(config), assignments)
    for line in found["warnings"].decode(errors="replace").splitlines():
        warnings.warn(line.replace(" warning:", "", 1), stacklevel=3)
    return Problem(data, found["start"], found["end"], Options(*found["options"])), source, found


def run(
    config: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: Progress = False,
) -> Solution:
    """Solves the equation of a config file in this process, and writes no file.

    `overrides` is like the program's --set: {"solver.rtol": 1e-6}. None removes a key.
    """
    problem, source, found = read_config(config, overrides)
    saved = [name for name in SAVED if found.get(name)]
    text = found["text"].decode(errors="replace")
    return solve(problem, np.frombuffer(found["times"]), saved, progress, (source, text))
