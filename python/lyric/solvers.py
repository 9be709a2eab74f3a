"""The equations in continuous time.

A matrix is anything that NumPy takes, a number for that multiple of the identity, a SciPy sparse
matrix, a function of t, `samples` or `factor`. `t` is the ascending output times, and its ends are
the horizon; None asks for the steady state, as one record. Every solver also takes these options:

    method, rtol, atol, steps, storage, kernel    as `solver` in a config file; a tableau is a dict
    multiplicative    matrices [N1, N2, ..], which add the sum of N X N', or of N'X N in lqr
    breaks      times at which a function jumps or bends
    save        the matrices to keep, by default ("X", "K"); there are also "Phi", "L", "prior"
                and "smoothed"
    states      their names, for plots and files
    periodic    True if the horizon is one period, for the stabilising periodic solution
    progress    True for a bar, or a function of the share that is done
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lyric.instants import Instants
from lyric.matrices import Constant, Matrix
from lyric.native import library
from lyric.problem import ConfigFile, Options, Problem, as_yaml
from lyric.request import SAVED, Settings, solve_equation
from lyric.solution import Progress, Solution, solve
from lyric.systems import StateSpace, for_filter, for_gramian, for_regulator
from lyric.trajectory import Array, split_names

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from lyric._native import Config, Source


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
    hold: Instants | None = None,
    initial_state: Constant | None = None,
    **settings: Unpack[Settings],
) -> Solution:
    """-E'X'E = A'XE + E'XA + C'QC - K'RK, backward from E'X(end)E = Qf, with K = inv(R)(B'XE + S').

    The control u = -K(t) x minimises the integral of y'Qy + 2x'Su + u'Ru, plus x'Qf x at the end,
    for the plant E x' = Ax + Bu with y = Cx + Du. C, E, Q and R default to I, the rest to 0.

    For tracking, the plant is E x' = Ax + Bu + drift, Q weighs y - reference, and Qf weighs
    x - target. The control is then u = -K x + feedforward.

    From an `initial_state`, the solution has the optimal `state`, `control` and `cost`.

    With `hold`, a list of times from the start or `every(h)`, the control changes only then. The
    outputs t must be among those times, or be the end. In discrete time, use `dlqr`.

    `lqr(system, Q, R, t=...)` takes A and B from a StateSpace of python-control or SciPy, and Q
    then weighs the states, as in `control.lqr`. With `C=system.C` it weighs the system's output,
    with its D. See `lyric.solvers` for matrices and options.
    """
    matrices = {"A": A, "B": B, "C": C, "E": E, "Q": Q, "R": R, "S": S, "Qf": Qf}
    matrices |= {"D": D, "reference": reference, "drift": drift, "target": target}
    matrices["initial_state"] = initial_state
    return solve_equation("lqr", t, for_regulator(matrices, "lqr"), hold, **settings)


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
    measurements: Instants | None = None,
    data: ArrayLike | None = None,
    initial_state: Constant | None = None,
    drift: Matrix | None = None,
    **settings: Unpack[Settings],
) -> Solution:
    """EX'E' = AXE' + EXA' + BQB' - KRK', forward from X0, with K = (EXC' + S) inv(R).

    X is the covariance of the filter's error for the plant E x' = Ax + Bw with y = Cx + v, where w
    and v have the spectral densities Q and R, and S is that between Bw and v. B, E, Q and R
    default to I, and S and X0 to 0. See `lyric.solvers` for matrices and options.

    With `measurements`, the sensor is read only at those times, and R is the covariance of one
    reading. A record at such a time has X after the update, and its gain; any other has K = 0.
    The times may be `every(h)`, also for the steady state. In discrete time, use `dkalman`.

    `data` has a row for each reading, with NaN where a value is missing. The solution then has the
    estimated `state`, the `innovation` and the `log_likelihood`, and "smoothed" in `save` adds the
    smoother. `initial_state` is the mean at the start, and `drift` adds to the right side.

    `kalman(system, Q, R, t=...)` takes A, B and C from a StateSpace, so that the noise enters as
    the input does, as in `control.lqe`.
    """
    matrices = {"A": A, "B": B, "C": C, "E": E, "Q": Q, "R": R, "S": S, "X0": X0}
    matrices = for_filter(matrices | {"initial_state": initial_state, "drift": drift}, "kalman")
    return solve_equation("kalman", t, matrices, measurements, None, data, **settings)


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
    In discrete time, use `dlyapunov`.
    """
    matrices = for_gramian({"A": A, "B": B, "E": E, "Q": Q, "X0": X0}, "lyapunov")
    return solve_equation("lyapunov", t, matrices, None, nonlinear, **settings)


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
    return solve_equation("riccati", t, matrices, None, nonlinear, **settings)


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
    names = split_names(found["states"].decode(errors="replace"))
    problem = Problem(data, found["start"], found["end"], Options(*found["options"]), names)
    return problem, source, found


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
