"""The lint that keeps dependencies pointing one way."""

import subprocess
from pathlib import Path

import pytest
from conftest import ROOT, write

pytestmark = pytest.mark.release_only
FOLDERS = "include lib problems integrators solvers io cli petsc bindings python octave"


def check():
    return subprocess.run([ROOT / "cmake" / "check-includes"], capture_output=True, text=True)


@pytest.mark.parametrize(
    ("line", "allowed", "forbidden"),
    [
        ('#include "io/staged.h"', "cli", "problems"),
        ('#include "solvers/solve.h"', "solvers", "integrators"),
        ('#include "problems/reduction.h"', "problems", "integrators"),
        ("lyric_solver_create(&inner, problem);", "solvers", "integrators"),
        ("lyric_trajectory_create(&inner, problem);", "io", "problems"),
        ("TRY(driver_create(&inner, request));", "solvers", "integrators"),
    ],
)
def test_a_line_is_found_only_where_it_is_forbidden(line, allowed, forbidden):
    for folder in FOLDERS.split():
        Path(folder).mkdir()
    write(line, f"{allowed}/fine.c")
    assert (check().returncode, check().stdout) == (0, "")
    write(line, f"{forbidden}/wrong.c")
    assert (check().returncode, check().stdout) == (1, f"{forbidden}/wrong.c:1:{line}\n")
