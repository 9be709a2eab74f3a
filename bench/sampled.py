"""Discrete time and discretising, from Python, on one thread. The steady rows need slycot."""

import timeit
from collections.abc import Callable
from typing import Any

import lyric
import numpy as np
import scipy.linalg

Array = Any
ORDERS = (12, 100)
STEPS = 1000


def report(work: str, ours: Callable[[], Any], theirs: Callable[[], Any], least: float) -> None:
    """The two take turns, and each counts at its best."""
    rounds = max(5, int(1 / timeit.timeit(ours, number=1)) // 2)
    turns = [[timeit.timeit(side, number=1) for side in (ours, theirs)] for _ in range(rounds)]
    own, other = np.min(turns, axis=0)
    error = max(map(_error, ours(), theirs()))
    met = "met" if other / own >= least and error < 1e-7 else "MISSED"
    work = f"{work}, {1e3 * own:.4g} ms"
    print(f"{work:<58} {other / own:>8.3g} times    >= {least:<6g} error {error:.1e}  {met}")


def _error(found: Array, other: Array) -> float:
    return float(np.linalg.norm(found - other) / np.linalg.norm(other))


def _plant(n: int) -> tuple[Array, Array, Array, Array]:
    dice, m = np.random.default_rng(n), n // 3
    return dice.normal(size=(n, n)) / n**0.5, dice.normal(size=(n, m)), np.eye(n), np.eye(m)


def steady(n: int) -> None:
    import control

    given = _plant(n)
    report(
        f"Steady dlqr against dare with slycot, n = {n}",
        lambda: [lyric.dlqr(*given).X[0]],
        lambda: control.dare(*given, method="slycot")[:1],
        2,
    )


def varying(n: int) -> None:
    a, b, q, r = _plant(n)
    t = np.arange(STEPS + 1.0)
    plants = a * (1 + 0.2 * np.sin(t / 10))[:, None, None]
    samples = lyric.samples(t, plants, "hold")

    def loop() -> list[Array]:
        x, gains = np.zeros((n, n)), np.zeros((STEPS + 1, *b.T.shape))
        for k in reversed(range(STEPS)):
            xa, xb = x @ plants[k], x @ b
            gains[k] = np.linalg.solve(r + b.T @ xb, b.T @ xa)
            x = q + plants[k].T @ (xa - xb @ gains[k])
            x = (x + x.T) / 2
        return [gains]

    report(
        f"Varying dlqr against a NumPy loop, n = {n}",
        lambda: [lyric.dlqr(samples, b, q, r, t=t, save="K").K],
        loop,
        5 if n == ORDERS[0] else 1,
    )


def discretising(n: int) -> None:
    a, b, q, r = _plant(n)
    h, order = 0.5, n + len(r)

    def integrals(plant: Array, weight: Array) -> tuple[Array, Array]:
        k = len(plant)
        whole = scipy.linalg.expm(h * np.block([[-plant.T, weight], [np.zeros((k, k)), plant]]))
        return whole[k:, k:], whole[k:, k:].T @ whole[:k, k:]

    def van_loan() -> list[Array]:
        joint, weight = np.zeros((order, order)), np.zeros((order, order))
        joint[:n], weight[:n, :n], weight[n:, n:] = np.hstack([a, b]), q, r
        moved, cost = integrals(joint, weight)
        return [moved[:n, :n], moved[:n, n:], cost[:n, n:], integrals(a.T, q)[1]]

    def ours() -> list[Array]:
        found = lyric.discretize(a, b, t=[0, h], W=q, Q=q, R=r)
        return [found.A[0], found.B[0], found.S[0], found.W[0]]

    report(f"discretize against Van Loan's blocks, n = {n}", ours, van_loan, 1)


if __name__ == "__main__":
    for measure in (steady, varying, discretising):
        for order in ORDERS:
            measure(order)
