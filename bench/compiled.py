"""Beside Diffrax and SLICOT, and the cost of the error estimate. ../shared has the race itself."""

import os
import subprocess
import sys

from bench.harness import BUILD, CASES

PEERS = ("diffrax", "control", "slycot", "h5py")


def main() -> None:
    script, tools = CASES.parent / "race-compiled", BUILD / "peer-tools"
    if not script.exists():
        print("The compiled peers: skipped, because ../shared is not here")
        return
    if not (tools / "installed").exists():
        print(f"Installing {', '.join(PEERS)} from PyPI into {tools}", flush=True)
        subprocess.run([sys.executable, "-m", "venv", tools], check=True)
        subprocess.run([tools / "bin" / "pip", "install", "--quiet", *PEERS], check=True)
        (tools / "installed").touch()
    environment = os.environ | {"PYTHONPATH": str(BUILD / "python")}
    subprocess.run(
        [tools / "bin" / "python", script, BUILD / "lyric"], env=environment, check=False
    )
