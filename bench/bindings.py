"""Solving from Python, with all that the call costs, beside what a user would write with SciPy."""

import os
import runpy
import subprocess
import time
import timeit
from collections.abc import Callable
from typing import Any

import lyric
import numpy as np
from lyric.native import library

from bench.harness import CASES, ROOT, Array, relative, row
from bench.peers import Attempt, first_to_reach, small_plant, small_regulator, versus


def fastest(call: Callable[[], Any], repeats: int = 20) -> float:
    return min(timeit.repeat(call, number=1, repeat=repeats))


def small() -> None:
    (a, b), t = small_plant(), np.linspace(0, 10, 101)
    peer, worst = small_regulator(a, b)
    solution = lyric.lqr(a, b, t=t)
    ours = Attempt(fastest(lambda: lyric.lqr(a, b, t=t).K), worst(solution.K))
    versus("Python: LQR, n = 12, against solve_ivp", ours, peer, 20, 1e-10)
    row("    a later K_at", 1e6 * fastest(lambda: solution.K_at(0.33), 1000), "us")


def overhead() -> None:
    """A call of the package, less the time in the library."""
    (a, b), t = small_plant(), np.linspace(0, 1, 3)
    problem = lyric.lqr(a, b, t=t)._problem
    assert problem is not None
    source = problem.data.load()
    inside = fastest(
        lambda: library.solve(source, 0, 1, t, problem.options, True, True, None), 3000
    )
    whole = fastest(lambda: lyric.lqr(a, b, t=t), 3000)
    row("Python: the overhead of a call", 1e6 * (whole - inside), "us", most=40)


def _first_gain(work: str, solve: Callable[[], lyric.Solution], repeats: int = 10) -> None:
    def timed() -> tuple[float, float]:
        began = time.perf_counter()
        solution = solve()
        solved = time.perf_counter()
        solution.K_at(solution.t[-1] / 3)
        return solved - began, time.perf_counter() - solved

    solving, asking = np.min([timed() for _ in range(repeats)], axis=0)
    row(f"Python: the first K_at against the solve, {work}", asking / solving, "times", most=5)


def between() -> None:
    (a, b), t, times = small_plant(), [0, 10], np.linspace(0, 10, 1001)
    sampled = lyric.samples(times, a + np.sin(times)[:, None, None] * a.T)
    _first_gain("constant", lambda: lyric.lqr(a, b, t=t))
    _first_gain("samples", lambda: lyric.lqr(sampled, b, t=t))
    _first_gain("a function", lambda: lyric.lqr(lambda s: a + np.sin(s) * a.T, b, t=t))
    _first_gain("readings", lambda: lyric.kalman(a, b.T, t=t, measurements=times))
    _first_gain("low rank", lambda: lyric.run(ROOT / "config" / "large-lqr.yaml"), 2)


def quadrotor() -> None:
    script = CASES.parent / "race"
    if not script.exists():
        print("The quadrotor: skipped, because ../shared is not here")
        return
    race = runpy.run_path(str(script))
    plant = race["problems"](1)["quadrotor"]
    a, b = (np.moveaxis(plant.arrays[name], -1, 0) for name in "AB")
    exact = race["by_scipy"](plant, plant.Q, 1e-12, 1e-3)[1]

    def solve() -> Array:
        drift, inputs = lyric.samples(plant.knots, a), lyric.samples(plant.knots, b)
        return lyric.lqr(drift, inputs, plant.Q, Qf=plant.Qf, t=np.linspace(0, 10, 101)).X[:-1]

    def by_scipy(rtol: float) -> Attempt:
        scale = np.linalg.norm(exact, axis=(1, 2)).mean() / len(plant.Q)
        runs = [race["by_scipy"](plant, plant.Q, rtol, scale) for _ in range(3)]
        return Attempt(min(run[0] for run in runs), max(map(relative, runs[0][1], exact)))

    peer = first_to_reach(1e-7, (by_scipy(10 ** (-k / 2)) for k in range(10, 23)))
    ours = Attempt(fastest(solve), max(map(relative, solve(), exact)))
    versus("Python: quadrotor from samples, against DOP853", ours, peer, 15, 1e-7)


def busy_cores() -> None:
    """A small solve while a loop spins on every core."""
    dice = np.random.default_rng(1)
    a, b = dice.normal(size=(100, 100)) / 10, dice.normal(size=(100, 3))

    def mean_time() -> float:
        return timeit.timeit(lambda: lyric.lqr(a, b, t=[0, 5]), number=20)

    idle = mean_time()
    loops = [subprocess.Popen(["yes"], stdout=subprocess.DEVNULL) for _ in os.sched_getaffinity(0)]
    try:
        row(
            "Python: LQR, n = 100, busy cores against idle ones",
            mean_time() / idle,
            "times",
            most=3,
        )
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


def main() -> None:
    busy_cores()
    small()
    overhead()
    between()
    quadrotor()
