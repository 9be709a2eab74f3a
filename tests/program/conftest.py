"""Runs the program in a folder of its own. LYRIC names another build of it."""

import json
import os
import signal
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("LYRIC", str(ROOT / "build" / "lyric"))
SHARED = ROOT.parent / "shared"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # tests run side by side
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore Ctrl-C
# HDF5 keeps its free lists to the end, since the program turns off its exit handler.
os.environ["LSAN_OPTIONS"] = f"suppressions={ROOT}/tests/program/leaks.txt:print_suppressions=0"


def lyric(*arguments, status=0, **options):
    command = [PROGRAM, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, errors="replace", timeout=300, **options
    )
    assert done.returncode == status, done.stderr
    return done


def seeds(count):
    """Those of a sweep. LYRIC_SEEDS=0:1000 draws others."""
    return range(*map(int, os.environ.get("LYRIC_SEEDS", f"0:{count}").split(":")))


class Clock:
    """Another origin and length for the time s from 0 to 1."""

    def __init__(self, dice):
        self.origin = dice.choice([0, 0, -7, 1.7e9])
        self.length = 2.0 ** dice.integers(0 if self.origin > 1 else -8, 10)

    def times(self, s):
        return self.origin + self.length * np.asarray(s)

    def rate(self, function):
        return lambda t: function((t - self.origin) / self.length) / self.length


def report(*arguments):
    return json.loads(lyric(*arguments, "--json").stdout)


def overrides(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


def load(path):
    with h5py.File(path, "r") as file:
        return {name: file[name][()] for name in file} | dict(file.attrs)


def write(content, name="case.yaml"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def solve(config, *assignments):
    lyric("run", write(config), "-o", "out.h5", "--force", "--quiet", *overrides(*assignments))
    return load("out.h5")


def refusal(config, *assignments):
    """The message for a bad config, which must start with its place and leave no output."""
    message = lyric("run", write(config), "-o", "no.h5", *overrides(*assignments), status=2).stderr
    assert message.startswith("case.yaml:")
    assert not list(Path().glob("no.h5*"))
    return message


def matrix_of(form, rows, cols, time=0):
    """A matrix as the program reads it: with A = 0 and X = R = I, a filter's gain is C'."""
    config = f"""
equation: kalman
matrices:
  A: {{tridiagonal: {{n: {cols}}}}}
  C: {form}
  X0: 1
time: {{start: {time}, end: {time + 1}, outputs: [{time}]}}
"""
    gain = solve(config)["K"][0]
    assert gain.shape == (cols, rows)
    return gain.T


def relative(found, exact):
    return np.linalg.norm(np.asarray(found) - exact) / np.linalg.norm(exact)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
