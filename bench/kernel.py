"""The phi kernel."""

import math

import numpy as np
import scipy.linalg

from bench.harness import (
    OUTPUT,
    SCRATCH,
    THREADS,
    Array,
    Timing,
    lyric,
    probe,
    relative,
    row,
    stored,
)

PATHS = {"2": "squaring", "3": "series", "4": "spectral"}
N = 1000


def _phi(order: int, *extra: str, repeats: int = 3, threads: int = THREADS) -> Timing:
    arguments = (SCRATCH / "A.npy", SCRATCH / "Q.npy", "--order", order, "-o", OUTPUT, "--force")
    return lyric("phi", *arguments, *extra, repeats=repeats, order=N, threads=threads)


def _exact_phi(order: int, basis: Array, blocks: Array, q: Array) -> Array:
    """For A = basis diag([a b; -b a], ...) basis', where `blocks` has the rows (a, b)."""
    rates = np.stack([blocks @ [1, 1j], blocks @ [1, -1j]], axis=1).ravel()
    vectors = basis @ np.kron(np.eye(len(blocks)), np.array([[1, 1], [1j, -1j]]) / math.sqrt(2))
    z = rates[:, None] + rates[None, :]
    phi, series = np.exp(z), np.zeros_like(z)
    for k in range(order):
        phi = (phi - 1 / math.factorial(k)) / z
    near = np.abs(z) < 8
    for k in reversed(range(60)):
        series[near] = series[near] * z[near] + 1 / math.factorial(k + order)
    phi[near] = series[near]
    return np.asarray((vectors @ (phi * (vectors.conj().T @ q @ vectors.conj())) @ vectors.T).real)


def dense() -> None:
    """A stable A whose slowest modes outlast the step, so that no doubling can be skipped."""
    dice = np.random.default_rng(1)
    basis = np.linalg.qr(dice.normal(size=(N, N)))[0]
    blocks = -np.geomspace(1, 1e4, N // 2)[:, None] * [0.8, 0.6]
    a = basis @ scipy.linalg.block_diag(*([[x, y], [-y, x]] for x, y in blocks)) @ basis.T
    q = dice.normal(size=(N, N))
    q += q.T
    np.save(SCRATCH / "A.npy", a)
    np.save(SCRATCH / "Q.npy", q)
    for order in (1, 3, 8):
        exact = _exact_phi(order, basis, blocks, q)
        count = _phi(order, "--kernel", "taylor", repeats=1).report["products"]
        plain = relative(stored("phi"), exact)
        tuned = _phi(order)
        row(
            f"phi_{order}, dense n = {N}: the paper's {count} products, error {plain:.1e}",
            tuned.units / count,
            "of them",
            most=0.9,
            error=relative(stored("phi"), exact),
            allowed=1.5 * plain,
        )
    if THREADS > 1:
        speedup = _phi(3, threads=1).seconds / _phi(3, threads=2).seconds
        row(f"Two threads against one, phi_3, n = {N}", speedup, "times", least=1.7)


def laplacian() -> None:
    for found in probe("probe", "laplacian"):
        if found["kernel"] == "auto":
            work = f"phi_{found['l']} on Experiment 2"
            row(work, found["units"], "units", most=30, error=found["error"], allowed=2e-13)


def choice() -> None:
    points = probe("probe", "paths")
    for point in points:
        point["loss"] = point["seconds"][str(point["chosen"])] / min(point["seconds"].values())
    worst = max(points, key=lambda point: point["loss"])
    row(
        f"The chosen path against the best, worst of {len(points)}",
        worst["loss"],
        "times",
        most=1.3,
    )
    for point in points:
        if point["loss"] > 1.3:
            times = {PATHS[path]: seconds for path, seconds in point.pop("seconds").items()}
            print(f"    {point} {times}")


def main() -> None:
    laplacian()
    dense()
    choice()
