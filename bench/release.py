"""Each kind of work beside release 1.1.0, which is built from the git history."""

import json
import math
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from bench.calls import CALLS
from bench.harness import BUILD, CASES, EXPERIMENT_3, OUTPUT, ROOT, SCRATCH, config_of, row
from bench.large import CUBE, WIND
from bench.varying import drifting

RELEASE, COMMIT = "1.1.0", "a105ec7"
SOURCES = BUILD / f"release-{RELEASE}"
FEWEST_TURNS, MOST_TURNS, ENOUGH_SECONDS = 2, 15, 4
Work = tuple[str, list[object]]


def _build() -> Path:
    if not SOURCES.exists():
        SOURCES.mkdir()
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=SOURCES, check=True)
        subprocess.check_output(["cmake", "--preset", "develop"], cwd=SOURCES)
    targets = ["--target", "lyric_program", "lyric_python", "bench_probe"]
    subprocess.check_output(["cmake", "--build", "build", "--parallel", "4", *targets], cwd=SOURCES)
    return SOURCES / "build"


def _seconds(build: Path, program: object, *arguments: object) -> float:
    command = [str(build / str(program)), *map(str, arguments)]
    setting = os.environ | {"PYTHONPATH": str(build / "python")}
    return float(json.loads(subprocess.check_output(command, cwd=ROOT, env=setting))["seconds"])


def _compare(works: Iterable[Work]) -> None:
    """The two builds take turns. Each work is timed before the files of the next are written."""
    builds = (BUILD, _build())
    for name, command in works:
        turns: list[list[float]] = []
        while len(turns) < FEWEST_TURNS or (
            len(turns) < MOST_TURNS and np.sum(turns) < ENOUGH_SECONDS
        ):
            turns.append([_seconds(build, *command) for build in builds])
        ours, theirs = np.min(turns, axis=0)
        row(f"{name} ({RELEASE}: {theirs:.3g} s)", ours / theirs, "times", most=1.15)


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


def _constant() -> Iterator[Work]:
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
    for model in (CASES.parent / "models").glob("carex20.mat"):
        text = f"{{equation: lqr, model: {model}, time: {{end: 1e6, outputs: [0]}}}}"
        yield "CAREX 4.4", _run(config_of(text), f"matrices.Q={model}:Q")


def _varying() -> Iterator[Work]:
    for n in (12, 40, 100):
        for rate in (3, 30, 300, 1e4):
            yield f"Varying, n = {n}, rates to {rate:g}", _run(drifting(n, rate))
    for method in ("dop853", "radau", "cvode"):
        yield f"    n = 40, {method}", _run(drifting(40, 30), f"solver.method={method}")


def _large() -> Iterator[Work]:
    for config in sorted(CASES.glob("rail-????.yaml")):
        yield config.stem, _run(config)
    yield "Advection LQR", _run(ROOT / "config" / "large-lqr.yaml")
    yield "Varying wind", _run(config_of(WIND.format(t="t")))
    yield "Cube, n = 15,625", _run(config_of(CUBE.format(n0=25)))


def constant() -> None:
    _compare(_constant())


def varying() -> None:
    _compare(_varying())


def large() -> None:
    _compare(_large())


def python() -> None:
    _compare((f"Python: {name}", [sys.executable, "-m", "bench.calls", name]) for name in CALLS)


def main() -> None:
    for measure in (constant, varying, large, python):
        measure()
