"""Constant coefficients beside release 1.0.0, which is built from the git history."""

import json
import math
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.harness import BUILD, CASES, EXPERIMENT_3, OUTPUT, ROOT, SCRATCH, config_of, row

COMMIT = "5955ec2"
SOURCES = BUILD / "release-1.0.0"
Work = tuple[str, list[object]]


def _build() -> Path:
    if not SOURCES.exists():
        SOURCES.mkdir()
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=SOURCES, check=True)
        subprocess.check_output(["cmake", "--preset", "develop"], cwd=SOURCES)
    targets = ["--target", "lyric_program", "bench_probe"]
    subprocess.check_output(["cmake", "--build", "build", "--parallel", "4", *targets], cwd=SOURCES)
    return SOURCES / "build"


def _command(*arguments: object) -> list[object]:
    return ["lyric", *arguments, "-o", OUTPUT, "--force", "--quiet", "--json"]


def _run(config: Path, *assignments: str) -> list[object]:
    return _command("run", config, *(word for one in assignments for word in ("--set", one)))


def _dense(n: int) -> Path:
    dice = np.random.default_rng(5)
    noise = dice.normal(size=(n, n)) / math.sqrt(n)
    return config_of(
        "{equation: lqr, matrices: {A: A.npy, B: B.npy, Qf: 1},"
        " time: {end: 10, outputs: 3}, output: {save: [K]}}",
        A=noise - 1.5 * np.eye(n),
        B=dice.normal(size=(n, 4)) / math.sqrt(n),
        Q=noise + noise.T,
    )


def _works() -> Iterator[Work]:
    """Each is timed before the files of the next are written."""
    for method in ("exprb2", "exprb3"):
        yield f"Experiment 3, {method}", _run(EXPERIMENT_3, f"solver.method={method}")
    yield "    10 steps of bdf2", _run(EXPERIMENT_3, "solver={method: bdf2, steps: 10}")
    yield "    cvode", _run(EXPERIMENT_3, "solver={method: cvode, rtol: 1e-4}")
    yield "    auto, to 0.05", _run(EXPERIMENT_3, "solver=null", "time={end: 0.05, outputs: 2}")
    _dense(12)
    yield "LQR, n = 12", ["bench/bench_probe", "regulator", SCRATCH / "A.npy", SCRATCH / "B.npy"]
    for n in (100, 400, 1000):
        yield f"Dense flow, n = {n}", _run(_dense(n))
    yield "phi_3, n = 1000", _command("phi", SCRATCH / "A.npy", SCRATCH / "Q.npy", "--order", 3)
    for config in sorted(CASES.glob("rail-????.yaml")):
        yield config.stem, _run(config)
    yield "Advection LQR", _run(ROOT / "config" / "large-lqr.yaml")


def main() -> None:
    builds = (BUILD, _build())
    for name, (program, *arguments) in _works():
        best = [math.inf, math.inf]
        for turn in range(6):
            command = [f"{builds[turn % 2]}/{program}", *map(str, arguments)]
            seconds = json.loads(subprocess.check_output(command))["seconds"]
            best[turn % 2] = min(best[turn % 2], seconds)
        row(f"{name} (1.0.0: {best[1]:.3g} s)", best[0] / best[1], "times", most=1.25)
