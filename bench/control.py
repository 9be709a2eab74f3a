"""Measurements at instants, and the steady state, from Python."""

import importlib
import time
import warnings

import lyric
import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse

from bench.bindings import fastest
from bench.harness import CASES, Array, relative, row
from bench.peers import Attempt, first_to_reach, versus


def measurements() -> None:
    n, count, h, dice = 15, 100_000, 0.01, np.random.default_rng(8)
    a = dice.normal(size=(n, n)) / np.sqrt(n) - 0.5 * np.eye(n)
    c, r = dice.normal(size=(3, n)), 0.1 * np.eye(3)
    blocks = scipy.linalg.expm(h * np.block([[-a, np.eye(n)], [0 * a, a.T]]))
    step = blocks[n:, n:].T.copy()
    noise, readings = step @ blocks[:n, n:], h * np.arange(1, count + 1)

    def by_numpy() -> Array:
        x = np.eye(n)
        for _ in range(count):
            x = step @ x @ step.T + noise
            cx = c @ x
            x = x - cx.T @ np.linalg.solve(cx @ c.T + r, cx)
            x = (x + x.T) / 2
        return x

    def by_lyric() -> Array:
        t = np.linspace(0, readings[-1], 11)
        return np.asarray(lyric.kalman(a, c, R=r, X0=1, t=t, measurements=readings).X[-1])

    ours = Attempt(fastest(by_lyric, 5), relative(by_lyric(), by_numpy()))
    versus(
        "100,000 readings, n = 15, against NumPy", ours, Attempt(fastest(by_numpy, 3), 0), 5, 1e-7
    )


def spacings() -> None:
    """What a reading costs, by their number and by how evenly they come."""
    dice = np.random.default_rng(8)
    a, c = dice.normal(size=(15, 15)) / 4 - np.eye(15), dice.normal(size=(3, 15))

    def each(gaps: Array) -> float:
        readings = np.cumsum(gaps)
        t = np.linspace(0, readings[-1], 11)
        return fastest(lambda: lyric.kalman(a, c, X0=1, t=t, measurements=readings), 5) / len(gaps)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*only by rounding")
        few, many = each(np.full(30_000, 0.01)), each(np.full(100_000, 0.01))
        irregular = each(dice.exponential(0.01, 100_000))
    row("A reading among 100,000 against one among 30,000", many / few, "times", most=1.5)
    row("An irregular reading against a regular one", irregular / many, "times", most=3)


def _steady(n: int) -> None:
    dice = np.random.default_rng(n)
    a, b = dice.normal(size=(n, n)) / np.sqrt(n), dice.normal(size=(n, n // 4))
    q, r, repeats = np.eye(n), np.eye(n // 4), 2 + 400 // n

    def residual(x: Array) -> float:
        half, xb = x.astype(np.longdouble) @ a, x.astype(np.longdouble) @ b
        return float(abs(half + half.T + q - xb @ xb.T).max() / abs(x).max())

    def by_scipy() -> Array:
        return np.asarray(scipy.linalg.solve_continuous_are(a, b, q, r))

    ours = Attempt(
        fastest(lambda: lyric.lqr(a, b, q, r), repeats), residual(lyric.lqr(a, b, q, r).X[0])
    )
    peer = Attempt(fastest(by_scipy, repeats), residual(by_scipy()))
    versus(f"Steady state, n = {n}, against SciPy", ours, peer, 3, peer.error)


def steady() -> None:
    for n in (12, 100, 400):
        _steady(n)


def rail() -> None:
    """Each side gets the loosest tolerance that puts its gain within 1e-9 of a far tighter one."""
    path = CASES.parent / "models" / "rail5177.mat"
    if not path.exists():
        print("The steady rail: skipped, because ../shared is not here")
        return
    a, b, c, e = (scipy.io.loadmat(path)[name].astype(float) for name in "ABCE")
    b, c = (scipy.sparse.csc_matrix(m).toarray() for m in (b, c))

    def gain(rtol: float) -> Array:
        return np.asarray(lyric.lqr(a, b, C=c, E=e, rtol=rtol).K[0])

    def by_lyric(rtol: float) -> Attempt:
        return Attempt(fastest(lambda: gain(rtol), 3), relative(gain(rtol), exact))

    exact = gain(1e-11)
    ours = first_to_reach(1e-9, (by_lyric(10.0**-k) for k in range(4, 10)))
    importlib.import_module("pymor.core.logger").set_log_levels({"pymor": "ERROR"})
    radi = importlib.import_module("pymor.solvers.matrix_equations.radi")
    equations = importlib.import_module("pymor.solvers.matrix_equations.equations")
    equation = equations.RiccatiEquation.from_matrices(a, e, b, c, trans=True)

    def by_radi(tolerance: float) -> Attempt:
        began = time.perf_counter()
        z = equation.solve_lr(radi.RADIRiccatiSolver(radi_tol=tolerance)).to_numpy()
        return Attempt(time.perf_counter() - began, relative(b.T @ z @ (e.T @ z).T, exact))

    peer = first_to_reach(1e-9, (by_radi(10.0**-k) for k in range(6, 14)))
    versus("Steady rail 5177, against pyMOR's RADI", ours, peer, 4, 1e-9)


def main() -> None:
    for measure in (measurements, spacings, steady):
        measure()
