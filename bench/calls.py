"""Calls of the Python package that every release can make: `python -m bench.calls NAME`."""

import json
import sys
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import lyric
import numpy as np

Call = Callable[[], Any]


def _plant(n: int, m: int) -> tuple[Any, Any]:
    dice = np.random.default_rng(n)
    return dice.normal(size=(n, n)) / np.sqrt(n) - 0.5 * np.eye(n), dice.normal(size=(n, m))


def _regulator() -> Call:
    return partial(lyric.lqr, *_plant(12, 4), t=np.linspace(0, 10, 101))


def _samples() -> Call:
    (a, b), times = _plant(12, 4), np.linspace(0, 10, 501)
    drift = lyric.samples(times, a + np.sin(times)[:, None, None] * a.T)
    return partial(lyric.lqr, drift, b, t=np.linspace(0, 10, 101))


def _readings() -> Call:
    (a, b), readings = _plant(15, 3), 0.01 * np.arange(1, 100_001)
    t = np.linspace(0, readings[-1], 11)
    return partial(lyric.kalman, a, b.T, R=0.1, X0=1, t=t, measurements=readings)


def _steady(n: int) -> Call:
    return partial(lyric.lqr, *_plant(n, n // 4))


CALLS: dict[str, Callable[[], Call]] = {
    "LQR, n = 12": _regulator,
    "501 samples, n = 12": _samples,
    "100,000 readings, n = 15": _readings,
    **{f"steady state, n = {n}": partial(_steady, n) for n in (12, 100, 400)},
}

if __name__ == "__main__":
    timer = timeit.Timer(CALLS[sys.argv[1]]())
    repeats = min(200, 1 + int(0.3 / timer.timeit(1)))
    print(json.dumps({"seconds": min(timer.repeat(repeats, 1))}))
