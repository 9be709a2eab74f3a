"""Time-varying regulators on one thread, at an error of 1e-7."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np

from bench.harness import BUILD, CASES, Array, config_of, relative, row, run, stored
from bench.peers import first_to_reach, tightening

DRIFTING = """
equation: lqr
matrices:
  A: {sum: [A.npy, {file: D.npy, scale: "sin(t)"}]}
  B: B.npy
time: {end: 10, outputs: 11}
"""


def race() -> None:
    """The seven problems of ../shared/race, each against its best ordinary peer."""
    script = CASES.parent / "race"
    if not script.exists():
        print("The race: skipped, because ../shared is not here")
        return
    subprocess.run([sys.executable, script, BUILD / "lyric"], check=False)


def drifting(n: int, fastest_rate: float) -> Path:
    dice = np.random.default_rng(3)
    basis = np.linalg.qr(dice.normal(size=(n, n)))[0]
    noise = dice.normal(size=(2, n, n)) / math.sqrt(n)
    a = noise[0] - basis * np.geomspace(1, fastest_rate, n) @ basis.T
    return config_of(DRIFTING, A=a, D=noise[1], B=dice.normal(size=(n, 4)) / math.sqrt(n))


def _against_named(n: int, fastest_rate: float) -> None:
    config = drifting(n, fastest_rate)
    run(config, "solver={method: cvode, rtol: 1e-12}", repeats=1, threads=1)
    exact = stored("X")[:-1]

    def judge() -> float:
        return max(map(relative, stored("X"), exact))

    # The explicit pair would take seconds to lose on the stiffest problems.
    rivals = ["radau", "cvode"] + ["dop853"] * (fastest_rate < 1e4)
    found = {
        method: first_to_reach(1e-7, tightening(config, method, range(10, 24), judge, threads=1))
        for method in ["auto", *rivals]
    }
    best = min(rivals, key=lambda method: found[method].seconds)
    work = f"n = {n}, rates to {fastest_rate:g}: auto against {best} ({found[best].seconds:.2g} s)"
    ratio = found["auto"].seconds / found[best].seconds
    row(work, ratio, "times", most=1.3, error=found["auto"].error, allowed=1e-7)


def choice() -> None:
    """`auto`, with its error estimate, against the fastest named method, which makes none."""
    for n in (12, 40, 100):
        for fastest_rate in (3, 30, 300, 1e4):
            _against_named(n, fastest_rate)


def samples() -> None:
    seconds = []
    for count in (1000, 10000):
        times: Array = np.linspace(0, 10, count)
        plant = np.random.default_rng(7).normal(size=(2, 12, 12)) / math.sqrt(12)
        config = config_of(
            "{equation: lqr, matrices: {A: {times: t.npy, samples: A.npy}, B: B.npy},"
            " time: {end: 10, outputs: 11}}",
            t=times,
            A=plant[0] + np.sin(times)[:, None, None] * plant[1],
            B=np.eye(12, 4),
        )
        seconds.append(run(config, threads=1).seconds)
    row("10,000 samples against 1,000", seconds[1] / seconds[0], "times", most=12)


def main() -> None:
    for measure in (race, choice, samples):
        measure()
