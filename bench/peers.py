"""The peers, each at its best ordinary settings: SciPy's integrators, and our named methods."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from scipy.integrate import solve_ivp

from bench.harness import THREADS, Array, row, run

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
