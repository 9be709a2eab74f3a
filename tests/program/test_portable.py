"""The build with nothing of Linux, SuiteSparse or SUNDIALS."""

import subprocess

import conftest
import numpy as np
import pytest
from conftest import ROOT, load, refusal, solve, write
from conftest import lyric as program

pytestmark = [pytest.mark.complete, pytest.mark.release_only]
PORTABLE = ROOT / "build" / "portable" / "lyric"
SCALAR = "{equation: lqr, matrices: {A: 0, B: 1, Q: 1}, time: {end: 2}}"


@pytest.fixture(autouse=True)
def portable_program(monkeypatch):
    monkeypatch.setattr(conftest, "PROGRAM", str(PORTABLE))


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_it_links_none_of_them():
    found = output_of("ldd", PORTABLE) + output_of("nm", "-D", PORTABLE)
    found += output_of("readelf", "-SW", PORTABLE)
    names = "umfpack cholmod sundials madvise fallocate fdatasync gotoblas_pthread .preinit_array"
    assert [name for name in names.split() if name in found] == []


@pytest.mark.parametrize("method", ["auto", "hybrid", "exprb4"])
def test_it_solves_and_resumes(method):
    found = solve(SCALAR, f"solver.method={method}")
    np.testing.assert_allclose(found["trace"], np.tanh(2 - found["t"]), rtol=1e-6, atol=1e-9)
    program("run", "case.yaml", "-o", "out.h5", "--set", f"solver.method={method}", "--resume")
    np.testing.assert_array_equal(load("out.h5")["X"], found["X"])


def test_what_is_left_out_is_refused_by_name():
    assert "LYRIC_SUNDIALS" in refusal(SCALAR, "solver.method=cvode")
    assert "LYRIC_SUITESPARSE" in refusal(SCALAR, "solver.storage=low_rank")


def test_a_second_writer_is_refused(tmp_path):
    slow = write(SCALAR.replace("}}", "}, solver: {method: bdf1, steps: 2e9}}"))
    with subprocess.Popen([PORTABLE, "run", slow, "--quiet"]) as first:
        while not (tmp_path / "case.h5").exists():
            assert first.poll() is None
        try:
            assert "in use" in program("run", slow, "--force", status=4).stderr
        finally:
            first.kill()
