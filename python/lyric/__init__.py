"""Differential Riccati and Lyapunov equations.

solution = lyric.lqr(A, B, Q, R, t=np.linspace(0, 5, 101))
u = -solution.K_at(0.3) @ x

with lyric.open("cart-pole.h5") as result:
    print(result.t[0], result.K[0])
"""

from lyric.comparison import Comparison, compare
from lyric.discrete import Intervals, discretize, dkalman, dlqr, dlyapunov
from lyric.files import read
from lyric.instants import every
from lyric.matrices import factor, samples, weighted_sum
from lyric.phi_functions import phi, phi_factors
from lyric.result import VERSION, Result, open
from lyric.solution import AccuracyWarning, Solution, SolveError
from lyric.solvers import kalman, lqr, lyapunov, riccati, run
from lyric.trajectory import Records, ResultError

__version__ = VERSION
__all__ = [
    "AccuracyWarning",
    "Comparison",
    "Intervals",
    "Records",
    "Result",
    "ResultError",
    "Solution",
    "SolveError",
    "compare",
    "discretize",
    "dkalman",
    "dlqr",
    "dlyapunov",
    "every",
    "factor",
    "kalman",
    "lqr",
    "lyapunov",
    "open",
    "phi",
    "phi_factors",
    "read",
    "riccati",
    "run",
    "samples",
    "weighted_sum",
]
