"""The program with the back end on PETSc, on one rank and on two."""

import json
import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from conftest import PROGRAM, ROOT, load, overrides, relative, solve, write

pytestmark = [pytest.mark.release_only, pytest.mark.complete]
WITH_PETSC = str(ROOT / "build" / "petsc" / "lyric")
TWO_RANKS = ["mpirun", "--oversubscribe", "-n", "2"]
AS_ANYONE = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
CUBE = """
equation: lqr
matrices:
  A: {fdm_3d_matrix: {n0: &n0 8, fx: "30*y", fy: "-30*x", fz: 5}}
  B: {fdm_3d_vector: {n0: *n0, f: "x <= 0.3"}}
  C: {fdm_3d_vector: {n0: *n0, f: "z >= 0.7"}, scale: 0.1}
time: {end: 0.1, outputs: 3}
solver: {storage: low_rank, rtol: 1e-7}
"""


def start(config, *assignments, launcher=(), options=""):
    command = [*launcher, WITH_PETSC, "run", write(config), "-o", "p.h5", "--force", "--json"]
    return subprocess.Popen(
        [*command, "--quiet", *overrides(*assignments)],
        env=os.environ | AS_ANYONE | {"PETSC_OPTIONS": options},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def gain_error(config, *assignments, **how):
    """Against the plain program, over rtol; and what PETSc printed."""
    process = start(config, *assignments, **how)
    output, messages = process.communicate(timeout=200)
    assert process.returncode == 0, messages
    (report,) = (json.loads(line) for line in output.splitlines() if line.startswith("{"))
    exact = solve(config, *assignments, "solver.rtol=1e-10")["K"]
    assert report["warning"] is None
    return relative(load("p.h5")["K"], exact) / 1e-7, output


@pytest.mark.parametrize("launcher", [(), TWO_RANKS])
def test_multigrid_gives_the_gains_of_the_factors(launcher):
    error, output = gain_error(CUBE, launcher=launcher, options="-pc_type hypre -ksp_view")
    assert error < 10
    assert "BoomerAMG" in output


def test_two_ranks_share_the_factors():
    error, output = gain_error(CUBE, launcher=TWO_RANKS, options="-ksp_view")
    assert error < 10
    assert "MUMPS" in output


def test_a_plant_that_varies():
    second = "{fdm_3d_matrix: {n0: 5, fx: 9}, scale: 10*t}"
    drift = f"matrices.A={{sum: [{{fdm_3d_matrix: {{n0: 5}}}}, {second}]}}"
    assert gain_error(CUBE.replace("n0 8", "n0 5"), drift, options="-pc_type hypre")[0] < 10


def test_much_fill_is_a_reason_to_iterate_also_with_a_mass_matrix():
    line = sp.diags([0.1, 1, 0.1], [-1, 0, 1], (28, 28))
    scipy.io.savemat("e.mat", {"E": sp.kronsum(line, sp.kronsum(line, line)).tocsc()})
    config = CUBE.replace("n0 8", "n0 28").replace('fx: "30*y", fy: "-30*x", fz: 5', "g: x")
    error, output = gain_error(config, "matrices.E=e.mat", options="-ksp_view")
    assert error < 10
    assert "BoomerAMG" in output
    assert "BoomerAMG" not in gain_error(CUBE, options="-ksp_view")[1]


@pytest.mark.parametrize(
    "options", ["-pc_type none -ksp_max_it 2", "-ksp_type preonly -pc_type jacobi"]
)
def test_a_solve_that_does_not_converge_falls_back_on_factors(options):
    assert gain_error(CUBE, options=options)[0] < 10


def test_no_option_turns_the_probe_of_an_unstable_plant_into_a_proof():
    """The cost is zero, so all the gain is that of the one unstable mode, a product of sines."""
    side = 28
    mode = np.einsum("i,j,k", *[np.sin(np.pi * np.arange(1, side + 1) / (side + 1))] * 3).ravel()
    rate = 40 - 12 * ((side + 1) * np.sin(np.pi / (2 * side + 2))) ** 2
    load_of = f"{{fdm_3d_vector: {{n0: {side}, f: %d}}}}"
    plant = f"A: {{fdm_3d_matrix: {{n0: {side}, g: -40}}}}, B: {load_of % 1}, C: {load_of % 0}"
    subprocess.run(
        [WITH_PETSC, "steady", write(f"{{equation: lqr, matrices: {{{plant}}}}}")],
        env=os.environ | {"PETSC_OPTIONS": "-ksp_type gmres"},
        check=True,
    )
    assert relative(load("case.h5")["K"][0, 0], 2 * rate * mode / mode.sum()) < 1e-7


def test_ranks_with_other_arguments_are_warned_of():
    first, second = ([WITH_PETSC, "run", write(CUBE), "-o", name] for name in ("a.h5", "b.h5"))
    command = [*TWO_RANKS[:-1], "1", *first, ":", "-n", "1", *second]
    done = subprocess.run(command, env=os.environ | AS_ANYONE, capture_output=True, text=True)
    assert done.stderr.count("warning: 1 of the 2 ranks got other arguments") == 1
    assert [path.name for path in Path().glob("*.h5")] == ["a.h5"]


def test_a_failure_on_two_ranks_has_one_message():
    for process, status, words in [
        (lambda: start(CUBE, "time.end=-1", launcher=TWO_RANKS), 2, "time.end"),
        (lambda: start(CUBE, launcher=TWO_RANKS, options="-pc_type wishful"), 3, "PETSc failed"),
    ]:
        running = process()
        assert running.communicate(timeout=100)[1].count(words) == 1
        assert running.returncode == status


@pytest.mark.parametrize("rank", [0, 1])
def test_a_signal_to_either_rank_ends_both(rank):
    launcher = start(CUBE.replace("n0 8", "n0 70"), launcher=TWO_RANKS)
    while not Path("p.h5.part").exists() and launcher.poll() is None:
        time.sleep(0.01)
    listed = subprocess.run(["pgrep", "-P", str(launcher.pid)], capture_output=True, text=True)
    ranks = sorted(map(int, listed.stdout.split()))
    os.kill(ranks[rank], signal.SIGTERM)
    assert launcher.communicate(timeout=60)[1].count("interrupted") == 1
    assert launcher.returncode != 0
    assert not any(Path(f"/proc/{pid}/exe").exists() for pid in ranks)


def test_without_petsc_factors_that_cannot_fit_are_refused():
    done = subprocess.run(
        [PROGRAM, "run", write(CUBE.replace("n0 8", "n0 62")), "--quiet"],
        capture_output=True,
        text=True,
        timeout=200,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1000 << 20,) * 2),
    )
    assert done.returncode == 2, done.stderr
    assert "GB of memory" in done.stderr
    assert "./dev build petsc" in done.stderr
    assert not list(Path().glob("case.h5*"))
