"""The cost of a gradient beside its solve, and beside differentiating through Diffrax."""

import timeit
from collections.abc import Callable
from typing import Any

import lyric
import numpy as np

from bench.sampled import Array, report

END = 5.0


def _plant(n: int) -> tuple[Array, Array, Array]:
    """A, how far it swings, and B."""
    dice = np.random.default_rng(n)
    a, swing = dice.normal(size=(2, n, n)) / n**0.5
    return a, swing / 2, dice.normal(size=(n, n // 3)) / n**0.5


def _best(work: Callable[[], Any]) -> float:
    rounds = max(3, int(0.5 / timeit.timeit(work, number=1)))
    return min(timeit.repeat(work, number=1, repeat=rounds))


def beside_the_solve(n: int) -> None:
    a, swing, b = _plant(n)
    grid, t = np.linspace(0, END, 51), np.linspace(0, END, 21)
    kinds = {
        "constant": (a, t),
        "samples": (lyric.samples(grid, a + np.sin(2 * grid)[:, None, None] * swing), t),
        "a function": (lambda s: a + np.sin(2 * s) * swing, t),
        "steady": (a, None),
    }
    for kind, (plant, times) in kinds.items():

        def solve(plant: Any = plant, times: Any = times) -> lyric.Solution:
            return lyric.lqr(plant, b, np.eye(n), np.eye(n // 3), t=times)

        found = solve()
        alone, both = _best(solve), _best(lambda s=found: s.gradient(X=s.X, K=s.K))  # type: ignore[misc]
        work = f"Gradient, n = {n}, {kind}, {1e3 * both:.4g} ms"
        met = "met" if both <= 4 * alone else "MISSED"
        print(f"{work:<58} {both / alone:>8.3g} solves   <= 4   {met}")


def beside_diffrax(*, varies: bool, n: int = 12) -> None:
    """The first trace. Diffrax gets the loosest tolerance at which it is right to 1e-7."""
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", val=True)
    a, swing, b = _plant(n)
    grid = np.linspace(0, END, 21)
    plants = a + np.sin(2 * grid)[:, None, None] * swing if varies else a
    q, weight = np.eye(n), np.array([np.eye(n), np.zeros((n, n))])

    def ours(rtol: float = 1e-8) -> list[Any]:
        found = lyric.lqr(lyric.samples(grid, plants) if varies else a, b, q, t=[0, END], rtol=rtol)
        slopes = found.gradient(X=weight)
        return [found.trace[0], slopes["A"], slopes["B"], slopes["Q"]]

    def trace(given: tuple[Any, Any, Any], rtol: float) -> Any:
        def slope(s: Any, x: Any, _: None) -> Any:
            plant = (
                diffrax.LinearInterpolation(grid, given[0]).evaluate(END - s)
                if varies
                else given[0]
            )
            half, gain = x @ plant, x @ given[1]
            return half + half.T + (given[2] + given[2].T) / 2 - gain @ gain.T

        steps = diffrax.PIDController(rtol=rtol, atol=rtol, step_ts=grid if varies else None)
        term, start = diffrax.ODETerm(slope), jnp.zeros((n, n))
        found = diffrax.diffeqsolve(
            term, diffrax.Dopri8(), 0, END, None, start, stepsize_controller=steps
        )
        return jnp.trace(found.ys[0])

    exact = ours(1e-12)
    for rtol in 10.0 ** -np.arange(5, 13):
        compiled = jax.jit(jax.value_and_grad(lambda given, rtol=rtol: trace(given, rtol)))

        def theirs(compiled: Any = compiled) -> list[Any]:
            return [np.asarray(part) for part in jax.tree.leaves(compiled((plants, b, q)))]

        pairs = zip(theirs(), exact, strict=True)
        if all(np.linalg.norm(x - y) < 5e-8 * np.linalg.norm(y) for x, y in pairs):
            break
    report(
        f"Value and gradient against Diffrax, {'samples' if varies else 'constant'}",
        ours,
        theirs,
        5,
    )


if __name__ == "__main__":
    for order in (12, 100):
        beside_the_solve(order)
    for has_samples in (False, True):
        beside_diffrax(varies=has_samples)
