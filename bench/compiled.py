"""Beside Diffrax, SLICOT, statsmodels and pyMOR. ../shared has the race with the first two."""

import os
import subprocess
import sys
from pathlib import Path

from bench.harness import BUILD, CASES

PEERS = ("diffrax", "control", "slycot", "statsmodels", "pymor", "h5py")


def _run_among_peers(*arguments: str | Path) -> None:
    tools = BUILD / "peer-tools"
    installed = tools / "-".join(PEERS)
    if not installed.exists():
        print(f"Installing {', '.join(PEERS)} from PyPI into {tools}", flush=True)
        subprocess.run([sys.executable, "-m", "venv", tools], check=True)
        subprocess.run([tools / "bin" / "pip", "install", "--quiet", *PEERS], check=True)
        installed.touch()
    paths = f"{BUILD / 'python'}:{Path(__file__).parents[1]}"
    environment = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
    subprocess.run([tools / "bin" / "python", *arguments], env=environment, check=False)


def race() -> None:
    script = CASES.parent / "race-compiled"
    if script.exists():
        _run_among_peers(script, BUILD / "lyric")
    else:
        print("The compiled peers: skipped, because ../shared is not here")


def discrete() -> None:
    _run_among_peers("-m", "bench.sampled")


def filtering() -> None:
    _run_among_peers("-m", "bench.filtering")


def gradients() -> None:
    _run_among_peers("-m", "bench.gradients")


def rail() -> None:
    _run_among_peers("-m", "bench", "control.rail")


def main() -> None:
    race()
    discrete()
    filtering()
    gradients()
    rail()
