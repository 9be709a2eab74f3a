"""The equations in discrete time, and the way there from continuous time.

Here t counts steps, and the step from t to t + 1 takes the matrices at t. The argument `t` is the
ascending whole numbers at which records are wanted, such as `range(31)`, or None for the steady
state. Matrices, defaults and options are those of `lyric.solvers`, but E is constant.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lyric.matrices import NOTHING, Constant, Matrix, Packed, pack_all
from lyric.native import library
from lyric.problem import EQUATIONS, Arrays, number, places_of, read_times
from lyric.request import Settings, solve_equation
from lyric.solution import AccuracyWarning, Solution
from lyric.systems import StateSpace, for_filter, for_gramian, for_regulator, system_in
from lyric.trajectory import Array

if TYPE_CHECKING:
    from typing_extensions import Unpack


def dlqr(
    A: Matrix | StateSpace,
    B: Matrix | None = None,
    Q: Matrix | None = None,
    R: Matrix | None = None,
    *,
    t: ArrayLike | None = None,
    C: Matrix | None = None,
    D: Matrix | None = None,
    S: Matrix | None = None,
    E: Constant | None = None,
    Qf: Constant | None = None,
    reference: Matrix | None = None,
    drift: Matrix | None = None,
    target: Constant | None = None,
    initial_state: Constant | None = None,
    **settings: Unpack[Settings],
) -> Solution:
    """The regulator of E x(t + 1) = Ax + Bu, with the cost of `lqr` summed up to end - 1.

    K = inv(R + B'X B)(B'X A + S'), with X at t + 1, and K = 0 at the end. A and R may be singular.
    `dlqr(system, Q, R)` takes a discrete StateSpace.
    """
    matrices = {"A": A, "B": B, "C": C, "D": D, "E": E, "Q": Q, "R": R, "S": S, "Qf": Qf}
    matrices |= {"reference": reference, "drift": drift, "target": target}
    matrices["initial_state"] = initial_state
    return solve_equation("dlqr", t, for_regulator(matrices, "dlqr"), **settings)


def dkalman(
    A: Matrix | StateSpace,
    C: Matrix | None = None,
    Q: Matrix | None = None,
    R: Matrix | None = None,
    *,
    t: ArrayLike | None = None,
    B: Matrix | None = None,
    S: Matrix | None = None,
    E: Constant | None = None,
    X0: Constant | None = None,
    data: ArrayLike | None = None,
    initial_state: Constant | None = None,
    drift: Matrix | None = None,
    **settings: Unpack[Settings],
) -> Solution:
    """The filter of E x(t + 1) = Ax + Bw, with a reading y = Cx + v at every step.

    X0 is the covariance before the first reading. A record has X after its reading, and
    K = E P C' inv(C P C' + R), where P is X before it. `save=("X", "K", "prior")` keeps P as
    `X_prior`. S is the covariance of Bw and v of the same step. `dkalman(system, Q, R)` takes a
    discrete StateSpace. `data` is as in `kalman`, with a row for each t from the start to the end.
    """
    matrices = {"A": A, "B": B, "C": C, "E": E, "Q": Q, "R": R, "S": S, "X0": X0}
    matrices = for_filter(matrices | {"initial_state": initial_state, "drift": drift}, "dkalman")
    return solve_equation("dkalman", t, matrices, None, None, data, **settings)


def dlyapunov(
    A: Matrix | StateSpace,
    Q: Matrix | None = None,
    *,
    t: ArrayLike | None = None,
    B: Matrix | None = None,
    E: Constant | None = None,
    X0: Constant | None = None,
    **settings: Unpack[Settings],
) -> Solution:
    """E X(t + 1) E' = AXA' + Q, forward from X0. Give Q, or B for Q = BB'."""
    matrices = for_gramian({"A": A, "B": B, "E": E, "Q": Q, "X0": X0}, "dlyapunov")
    return solve_equation("dlyapunov", t, matrices, **settings)


@dataclass(frozen=True, eq=False)
class Intervals:
    """What `discretize` gives. The first index of each array is the interval from t[k]."""

    t: Array
    A: Array
    B: Array
    W: Array
    Q: Array
    S: Array
    R: Array
    error: float  # the largest estimated relative error

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]


def _fill(
    equation: str, matrices: list[Packed], times: Array, stops: Array, rtol: float, *room: Array
) -> float:
    source = Arrays(EQUATIONS.index(equation), matrices, stops, None).load()
    return library.discretize(source, times, rtol, *room)


def discretize(
    A: Matrix | StateSpace,
    B: Matrix | None = None,
    *,
    t: ArrayLike,
    E: Matrix | None = None,
    W: Matrix | None = None,
    Q: Matrix | None = None,
    R: Matrix | None = None,
    S: Matrix | None = None,
    rtol: float = 1e-8,
    breaks: ArrayLike = NOTHING,
) -> Intervals:
    """The plant E x' = Ax + Bu + w over each interval of t, with u held.

    It becomes x(k + 1) = A[k] x + B[k] u. W[k] is the covariance that white noise w of the density
    W adds. The integral of x'Qx + 2x'Su + u'Ru becomes the same form in Q[k], S[k] and R[k]. Q and
    R default to I, as in `lqr`, and W and S to 0. Any matrix may vary in time.
    """
    if (plant := system_in({"A": A}, "discretize")) is not None:
        A, B = plant.A, plant.B if B is None else B
    times, stops, rtol = (
        read_times(t, "t", 2),
        read_times(breaks, "breaks", 0),
        number(rtol, "rtol"),
    )
    given = {"A": A, "B": B, "E": E, "Q": Q, "R": R, "S": S}
    packed = pack_all(given, places_of(EQUATIONS.index("lqr")), times[0])
    n, m, count = packed[0].rows, 0 if B is None else packed[1].cols, len(times) - 1
    if B is None:
        packed = pack_all(
            given | {"B": np.zeros((n, 1))}, places_of(EQUATIONS.index("lqr")), times[0]
        )
    a, q, w = np.zeros((3, count, n, n))
    b, s = np.empty((2, count, m, n))
    r, none = np.empty((count, m, m)), np.empty(0)
    error = _fill("lqr", packed, times, stops, rtol, a, b, q, s, r)
    if W is not None:
        try:
            noisy = pack_all(
                {"A": A, "E": E, "Q": W}, places_of(EQUATIONS.index("lyapunov")), times[0]
            )
            error = max(
                error, _fill("lyapunov", noisy, times, stops, rtol, none, none, w, none, none)
            )
        except ValueError as fault:
            raise ValueError(str(fault).replace("Q", "W")) from None
    if error > 10 * rtol:
        text = (
            f"the estimated relative error of an interval is {error:.1e}, though rtol is {rtol:g}"
        )
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    a, b, s = (np.ascontiguousarray(stack.transpose(0, 2, 1)) for stack in (a, b, s))
    return Intervals(times, a, b, w, q, s, r, error)
