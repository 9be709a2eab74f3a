"""No result is lost: kills, signals, full disks and second writers, really injected."""

import random
import resource
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from conftest import PROGRAM, load, lyric, overrides, relative, report, solve, write

SMALL = """
equation: lqr
matrices:
  A: {tridiagonal: {n: 30, lower: 5, diagonal: -9, upper: 3}}
  B: {rows: [[[1]], zero]}
  C: {columns: [[[1, 2]], zero]} # near the input, or the gain would be below the rounding of X
  Q: {value: 1, scale: "1 + (t > 0.45)"}
time: {end: 1, outputs: 14}
solver: {rtol: 1e-5}
"""
MANY = ["time.outputs=1500", "solver.method=exprb2", "solver.steps=700"]
ENDLESS = [
    "time.outputs=1000000",
    "output.save=[trace]",
    "solver.method=exprb3",
    "solver.steps=2e9",
]


def start(*assignments):
    command = [PROGRAM, "run", write(SMALL), "-o", "run.h5", "--resume", "--quiet"]
    return subprocess.Popen([*command, *overrides(*assignments)], stderr=subprocess.PIPE, text=True)


def reached():
    if not Path("run.h5").exists():
        return 0
    with h5py.File("run.h5", "r") as file:
        return int(np.isfinite(file["t"][:]).sum())


def wait_for_more_than(count, process):
    while reached() <= count and process.poll() is None:
        time.sleep(0.002)


@pytest.fixture
def running():
    process = start(*ENDLESS)
    wait_for_more_than(0, process)
    yield process
    process.kill()
    process.communicate()


def test_kills_at_random_moments_leave_right_records_and_resuming_completes_them():
    whole, dice, partial = solve(SMALL, *MANY), random.Random(7), 0
    for _ in range(10):
        before = reached()
        process = start(*MANY)
        if dice.random() < 0.7:
            wait_for_more_than(before, process)
        time.sleep(0.02 * dice.random())
        process.kill()
        process.communicate()
        if Path("run.h5").exists():
            subprocess.run(["h5dump", "-d", "t", "run.h5"], check=True, capture_output=True)
            found = load("run.h5")
            done = np.isfinite(found["t"])
            assert done.sum() >= before
            partial += not done.all()
            for name in ("t", "X", "K", "trace", "norm"):
                np.testing.assert_allclose(found[name][done], whole[name][done], rtol=0, atol=1e-13)
    assert partial > 0
    lyric("run", "case.yaml", "-o", "run.h5", "--resume", *overrides(*MANY))
    assert relative(load("run.h5")["X"], whole["X"]) < 1e-13
    assert not Path("run.h5.part").exists()


def stop_by_size_limit(limit, *arguments):
    def limit_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    return lyric(*arguments, status=4, preexec_fn=limit_size).stderr


def interrupted_copy(assignments, records, end=1):
    """Kills the run, through a library that it is made to load, just before it marks a record."""
    source = """
        #define _GNU_SOURCE
        #include <signal.h>
        #include <sys/syscall.h>
        #include <unistd.h>
        ssize_t pwrite(int file, const void *data, size_t size, off_t offset) {
            if (size == 8 && __builtin_fabs(*(const double *)data - TIME) < 1e-15) raise(SIGKILL);
            return syscall(SYS_pwrite64, file, data, size, offset);
        }"""
    is_forward = any(word.endswith("kalman") for word in assignments)
    mark = end * records / 13 if is_forward else end - end * records / 13
    subprocess.run(
        ["cc", "-shared", "-fPIC", f"-DTIME={mark}", write(source, "k.c"), "-o", "k.so"],
        check=True,
    )
    command = ["env", "LD_PRELOAD=./k.so", "ASAN_OPTIONS=verify_asan_link_order=0", PROGRAM, "run"]
    done = subprocess.run(
        [*command, "case.yaml", "-o", "run.h5", "--quiet", *overrides(*assignments)]
    )
    assert (done.returncode, reached()) == (-signal.SIGKILL, records)


FIXED = ["flow", "expeuler", "exprk2", "exprk3", "exprk4", "exprb2", "exprb3", "exprb4"]
FIXED += ["bdf1", "bdf2", "bdf3", "bdf4"]
SETTINGS = [[f"solver.method={method}", "solver.steps=37"] for method in FIXED]
SETTINGS += [
    [f"solver.method={method}"] for method in ("flow", "exprk2", "exprb2", "exprb4", "cvode")
]
SETTINGS += [[f"solver.method={method}"] for method in ("dop853", "radau", "hybrid", "auto")]
SETTINGS += [["solver.rtol=1e-14", "matrices.Q=1"]]  # which needs a second run
SETTINGS += [["solver.storage=low_rank"], ["solver.storage=low_rank", "output.save=[X]"]]


@pytest.mark.parametrize("setting", SETTINGS, ids=" ".join)
def test_resume_reaches_the_same_result(setting):
    assignments = ["output.save=[K]", *setting] + ["matrices.Q=1"] * ("flow" in setting[0])
    whole = solve(SMALL, *assignments)
    interrupted_copy(assignments, 5)
    lyric("run", "case.yaml", "-o", "run.h5", "--resume", *overrides(*assignments))
    resumed = load("run.h5")
    for name in {"t", "K", "Y", "V", "trace"} & set(whole):
        assert relative(resumed[name], whole[name]) < 1e-13
    np.testing.assert_allclose(resumed.get("error", 0), whole.get("error", 0), rtol=0.5)
    content = Path("run.h5").read_bytes()
    lyric("run", "case.yaml", "-o", "run.h5", "--resume", *overrides(*assignments))
    assert Path("run.h5").read_bytes() == content


SLOW_PLANT = ["time.end=13", "matrices.A={tridiagonal: {n: 30, lower: 0.5, upper: 0.4}}"]
SLOW_PLANT += ["matrices.Q={value: 1, scale: 2 + sin(t)}"]
SAMPLED = [["equation=dlqr"], ["equation=dlqr", "matrices.reference=[1]"]]
SAMPLED += [["equation=dkalman", "output.save=[X, K, prior]"], ["time.hold={every: 1}"]]
SAMPLED += [["equation=dlqr", "time.periodic=true"], ["equation=dkalman", "time.periodic=true"]]


@pytest.mark.parametrize("setting", SAMPLED, ids=" ".join)
def test_resume_in_discrete_time_with_a_hold_or_a_period(setting):
    assignments = [*SLOW_PLANT, *setting]
    whole = solve(SMALL, *assignments)
    interrupted_copy(assignments, 5, 13)
    lyric("run", "case.yaml", "-o", "run.h5", "--resume", *overrides(*assignments))
    resumed = load("run.h5")
    for name in {"t", "X", "K", "X_prior", "feedforward"} & set(whole):
        assert relative(resumed[name], whole[name]) < 1e-12


@pytest.mark.parametrize("setting", ["solver.method=exprb3", "solver.storage=low_rank"])
@pytest.mark.parametrize("finished", [True, False])
def test_resume_finds_the_pages_that_a_power_cut_lost(setting, finished):
    whole, chance = solve(SMALL, setting), random.Random(1)
    for name in sorted({"X", "Y", "K", "checkpoint", "checksum", "norm"} & set(whole)):
        Path("run.h5").unlink(missing_ok=True)
        if finished:
            write(Path("out.h5").read_bytes(), "run.h5")
        else:
            interrupted_copy([setting], 9)
        with h5py.File("run.h5", "r") as file:
            offset, size = file[name].id.get_offset(), file[name].nbytes
        lost = range(0, size, 4096) if name == "checkpoint" else [chance.randrange(size // 2, size)]
        with Path("run.h5").open("r+b") as file:
            for place in lost:
                file.seek(offset + place // 8 * 8)
                file.write(bytes(min(512, size - place // 8 * 8)))
        lyric("run", "case.yaml", "-o", "run.h5", "--resume", "--set", setting)
        resumed = load("run.h5")
        for kept in {"t", "X", "Y", "K", "norm"} & set(whole):
            assert relative(resumed[kept], whole[kept]) < 1e-13, (name, kept)


def test_resume_refuses_a_changed_config_or_input():
    scipy.io.savemat("r.mat", {"R": [[2.0]]})
    write(SMALL)
    interrupted_copy(["matrices.R=r.mat"], 3)
    content = Path("run.h5").read_bytes()
    again = ["run", "case.yaml", "-o", "run.h5", "--resume", "--set", "matrices.R=r.mat"]
    assert "config has changed" in lyric(*again, "--set", "solver.rtol=1e-6", status=2).stderr
    scipy.io.savemat("r.mat", {"R": [[3.0]]})
    assert "r.mat has changed" in lyric(*again, status=2).stderr
    assert Path("run.h5").read_bytes() == content


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run_and_says_how_to_go_on(running, number):
    running.send_signal(number)
    assert "--resume" in running.stderr.read()
    assert running.wait() == 128 + number
    assert reached() > 0


def test_a_second_writer_is_refused_and_readers_are_not(running):
    for flag in ("--force", "--resume", "--quiet"):
        assert "in use" in lyric("run", "case.yaml", "-o", "run.h5", flag, status=4).stderr
    about = report("info", "run.h5")
    assert (about["records"], about["complete"]) == (1000000, False)
    wait_for_more_than(about["reached"], running)
    assert running.poll() is None


@pytest.mark.parametrize("limit", [100, 5000, 125000])
def test_a_file_size_limit_harms_no_earlier_result(limit):
    solve(SMALL)
    content = Path("out.h5").read_bytes()
    limit = min(limit, len(content) - 1)
    assert "too large" in stop_by_size_limit(limit, "run", "case.yaml", "-o", "out.h5", "--force")
    assert Path("out.h5").read_bytes() == content
    assert not Path("out.h5.part").exists()


def test_a_write_that_fails_midway_keeps_the_records_before_it():
    assignments = ["equation=kalman", "matrices.B=null", "matrices.Q=1"]
    whole = solve(SMALL, *assignments)
    interrupted_copy(assignments, 4)
    again = ["run", "case.yaml", "-o", "run.h5", "--resume", *overrides(*assignments)]
    assert "keeps the 4 of 14" in stop_by_size_limit(50000, *again)
    np.testing.assert_array_equal(load("run.h5")["X"][:4], whole["X"][:4])
    lyric(*again)
    assert relative(load("run.h5")["X"], whole["X"]) < 1e-14


def test_an_output_is_replaced_only_on_request_and_for_a_good_config():
    solve(SMALL)
    content = Path("out.h5").read_bytes()
    assert "--force" in lyric("run", "case.yaml", "-o", "out.h5", status=4).stderr
    lyric("run", "case.yaml", "-o", "out.h5", "--force", "--set", "matrices.R=0", status=2)
    assert Path("out.h5").read_bytes() == content
    assert "is an input" in lyric("run", "case.yaml", "-o", "case.yaml", "--force", status=2).stderr
    assert "No such file" in lyric("run", "case.yaml", "-o", "nowhere/a.h5", status=4).stderr
    assert "directory" in lyric("run", "case.yaml", "-o", ".", "--force", status=4).stderr


def test_a_solver_failure_keeps_the_records_so_far():
    config = "{equation: riccati, matrices: {A: 0, G: -1, Q: 1}, time: {end: 3, outputs: 7}}"
    assert "1.570796" in lyric("run", write(config), status=3).stderr
    found = load("case.h5")
    np.testing.assert_array_equal(found["t"], [0, 0.5, 1, 1.5, np.nan, np.nan, np.nan])
    np.testing.assert_allclose(found["X"][:4, 0, 0], np.tan(found["t"][:4]), rtol=1e-13)
    assert np.isfinite(found["X"]).all()
