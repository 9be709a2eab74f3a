"""The peers, each at its best ordinary settings: SciPy's integrators, and our named methods."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from scipy.integrate import solve_ivp

from bench.harness import THREADS, Array, relative, row, run

Slope = Callable[[float, Array], Array]


def advection_diffusion(n0: int) -> tuple[Any, Array, Array]:
    """A (sparse), B and C of the paper's Experiment 3."""
    h = 1 / (n0 + 1)
    grid = h * np.arange(1, n0 + 1)

    def along(speed: float) -> Any:
        flow = speed * grid / (2 * h)
        return scipy.sparse.diags(
            [h**-2 + flow[1:], [-2 / h**2] * n0, h**-2 - flow[:-1]], [-1, 0, 1]
        )

    x = np.tile(grid, n0)[:, None]
    return scipy.sparse.kronsum(along(10), along(100), "csr"), 1.0 * (x <= 0.1), 1.0 * (x <= 0.7)


def riccati_slope(drift: Callable[[float], Any], b: Array, q: Array) -> Slope:
    """X' = A X + X A' + Q - X B B' X, with one product by A and none of order n besides."""
    n = len(q)

    def slope(t: float, y: Array) -> Array:
        x = y.reshape(n, n)
        half, xb = drift(t) @ x, x @ b
        result: Array = half + half.T
        result += q
        result -= xb @ xb.T
        return result.ravel()

    return slope


@dataclass(frozen=True)
class Attempt:
    seconds: float
    error: float


def attempt(
    slope: Slope,
    x0: Array,
    times: Array,
    judge: Callable[[Array], float],
    method: str,
    rtol: float,
    scale: float,
) -> Attempt:
    """`scale` is the size of a typical entry, which sets atol. `judge` gets X at all `times`."""
    began = time.perf_counter()
    found = solve_ivp(
        slope, (0, times[-1]), x0.ravel(), method, t_eval=times, rtol=rtol, atol=rtol * scale
    )
    seconds = time.perf_counter() - began
    return Attempt(seconds, judge(found.y.T.reshape(-1, *x0.shape)) if found.success else np.inf)


def first_to_reach(error: float, attempts: Iterable[Attempt]) -> Attempt:
    """The first that is accurate enough, as tolerances tighten; or else the most accurate."""
    tried = []
    for found in attempts:
        tried.append(found)
        if found.error <= error:
            break
    return min(tried, key=lambda found: found.error)


def tightening(
    config: Path,
    method: str,
    digits: range,
    judge: Callable[[], float],
    *extra: str,
    threads: int = THREADS,
) -> Iterator[Attempt]:
    for k in digits:
        timing = run(
            config,
            f"solver={{method: {method}, rtol: {10 ** (-k / 2)}}}",
            *extra,
            repeats=1,
            threads=threads,
        )
        yield Attempt(timing.seconds, judge())


def versus(work: str, ours: Attempt, peer: Attempt, least: float, allowed: float) -> None:
    work = f"{work} ({peer.seconds:.3g} s, {peer.error:.0e})"
    row(work, peer.seconds / ours.seconds, "times", least=least, error=ours.error, allowed=allowed)


def small_plant() -> tuple[Array, Array]:
    n, dice = 12, np.random.default_rng(4)
    return dice.normal(size=(n, n)) / np.sqrt(n), dice.normal(size=(n, 3))


def small_regulator(a: Array, b: Array) -> tuple[Attempt, Callable[[Array], float]]:
    """SciPy's best for 101 gains on [0, 10] at an error of 1e-10, and the judge of such gains."""
    n = len(a)
    slope, times = riccati_slope(lambda _: a.T, b, np.eye(n)), np.linspace(0, 10, 101)
    captured: list[Array] = []

    def keep(x: Array) -> float:
        captured.append(b.T @ x[1:])
        return 0

    attempt(slope, np.zeros((n, n)), times, keep, "DOP853", 2.3e-14, 1e-3)

    def worst(gains: Array) -> float:
        return max(map(relative, gains[-2::-1], captured[0]))

    def tries(method: str) -> Iterator[Attempt]:
        for k in range(16, 27):
            runs = [
                attempt(
                    slope,
                    np.zeros((n, n)),
                    times,
                    lambda x: worst(b.T @ x[::-1]),
                    method,
                    10 ** (-k / 2),
                    1,
                )
                for _ in range(5)
            ]
            yield min(runs, key=lambda one: one.seconds)

    peers = [first_to_reach(1e-10, tries(method)) for method in ("DOP853", "RK45", "LSODA")]
    return min(peers, key=lambda peer: (peer.error > 1e-10, peer.seconds)), worst
