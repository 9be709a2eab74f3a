"""Running the program against a clock, and printing what was measured."""

import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build"
CASES = ROOT.parent / "shared" / "cases"
EXPERIMENT_3 = ROOT / "config" / "advection-diffusion.yaml"
THREADS = len(os.sched_getaffinity(0))

_scratch = tempfile.TemporaryDirectory(prefix="lyric-bench-")
SCRATCH = Path(_scratch.name)
OUTPUT = SCRATCH / "result.h5"


def probe(program: str, *arguments: object) -> Any:
    command = [str(BUILD / "bench" / f"bench_{program}"), *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def unit(n: int = 400, threads: int = THREADS) -> float:
    """The time of one n by n dgemm."""
    return float(probe("probe", "unit", n, threads)["seconds"])


@dataclass(frozen=True)
class Timing:
    seconds: float
    units: float  # of the order that was asked for
    megabytes: float  # the peak of resident memory
    report: dict[str, Any]


def lyric(
    *arguments: object, repeats: int = 3, order: int = 400, threads: int = THREADS, ranks: int = 0
) -> Timing:
    """The fastest of some runs, each against a unit measured just before and after it.

    With `ranks` it is the program with PETSc, and the memory is that of the largest rank.
    """
    # A child's peak counts its parent's memory at the fork, so a small parent stands between.
    peak = SCRATCH / "peak"
    command = ["/usr/bin/time", "-f", "%M", "-o", str(peak)]
    command += ["mpirun", "--allow-run-as-root", "-n", str(ranks)] * (ranks > 1)
    command += [str(BUILD / ("petsc/lyric" if ranks else "lyric"))]
    command += [*map(str, arguments), "--json", "--quiet", "--threads", str(threads)]
    timings = []
    for _ in range(repeats):
        before = unit(order, threads)
        report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        seconds = report.get("seconds", 0)
        clock = (before + unit(order, threads)) / 2
        timings.append(Timing(seconds, seconds / clock, int(peak.read_text()) * 1.024e-3, report))
    return min(timings, key=lambda timing: timing.seconds)


def run(config: Path, *assignments: str, **options: int) -> Timing:
    overrides = [word for assignment in assignments for word in ("--set", assignment)]
    return lyric("run", config, "-o", OUTPUT, "--force", *overrides, **options)


def stored(name: str) -> Array:
    """A dataset of the last run."""
    with h5py.File(OUTPUT, "r") as file:
        return np.asarray(file[name][:])


def config_of(text: str, **arrays: Array) -> Path:
    """A config, beside a file NAME.npy for each array."""
    for name, array in arrays.items():
        np.save(SCRATCH / f"{name}.npy", array)
    path = SCRATCH / "config.yaml"
    path.write_text(text)
    return path


def relative(found: Array, exact: Array) -> float:
    """In the 1-norm, as the paper has it."""
    return float(np.linalg.norm(found - exact, 1) / np.linalg.norm(exact, 1))


def row(
    work: str,
    value: float,
    measure: str,
    *,
    most: float | None = None,
    least: float | None = None,
    error: float | None = None,
    allowed: float | None = None,
) -> None:
    """One figure, with its target if it has one."""
    met = (most is None or value <= most) and (least is None or value >= least)
    met = met and (allowed is None or (error is not None and error <= allowed))
    target = f"<= {most:g}" if most is not None else f">= {least:g}" if least is not None else ""
    reached = "" if error is None else f"error {error:.1e}"
    verdict = "MISSED" if not met else "met" if target else ""
    print(f"{work:<58} {value:>8.4g} {measure:<8} {target:<9} {reached:<14} {verdict}", flush=True)
