"""phi, compare, info, diff and export, and what every command shares."""

import csv
import itertools
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.linalg
from conftest import PROGRAM, ROOT, load, lyric, overrides, relative, report, solve, write

PLANT = """
equation: lqr
matrices:
  A: {tridiagonal: {n: 40, lower: 5, diagonal: -9, upper: 3}}
  B: {rows: [[[1, 0], [3, 2]], zero]}
  C: {columns: [[[1, 2]], zero]}
time: {end: 1, outputs: 5}
"""


def test_help_version_and_bad_usage():
    assert lyric("--version").stdout.startswith("lyric 1.")
    for command in ("run", "phi", "compare", "info", "diff", "export"):
        assert f"lyric {command}" in lyric("--help").stdout
        assert "--threads" in lyric(command, "--help").stdout
        assert "Usage" in lyric(command, status=2).stderr
    assert "did you mean 'run'" in lyric("rnu", status=2).stderr
    assert "did you mean 'force'" in lyric("run", "a.yaml", "--froce", status=2).stderr
    assert "whole number" in lyric("run", "a.yaml", "--threads", 0, status=2).stderr
    assert json.loads(lyric("run", "missing.yaml", "--json", status=2).stdout)["status"] == 2


def test_a_run_reports_itself_and_lays_out_its_file():
    about = report("run", write(PLANT), "--set", "solver={method: exprb3, steps: 7}")
    assert (about["method"], about["steps"], about["rejected"]) == ("exprb3", 7, 0)
    plain = report(
        "run", "case.yaml", "-o", "plain.h5", "--set", "solver={steps: 7, kernel: taylor}"
    )
    assert about["seconds"] > 0 and about["products"] < plain["products"] / 10
    found = load("case.h5")
    assert (found["X"].shape, found["K"].shape) == ((5, 40, 40), (5, 2, 40))
    assert (found["format_version"], found["equation"], found["method"]) == (1, "lqr", "exprb3")
    np.testing.assert_array_equal(found["t"], [0, 0.25, 0.5, 0.75, 1])
    np.testing.assert_array_equal(found["X"], found["X"].transpose(0, 2, 1))
    np.testing.assert_allclose(found["trace"], found["X"].trace(axis1=1, axis2=2))
    np.testing.assert_allclose(found["norm"], np.linalg.norm(found["X"], axis=(1, 2)))
    np.testing.assert_allclose(found["K"], [[1, 3], [0, 2]] @ found["X"][:, :2], atol=1e-15)
    silent = lyric("run", "case.yaml", "--force", "--quiet")
    assert silent.stdout + silent.stderr == ""


@pytest.mark.parametrize(
    ("variables", "threads"),
    [
        ({"PARALLEL_SEQ": "3"}, 1),
        ({"SLURM_CPUS_PER_TASK": "1"}, 1),
        ({"SLURM_ARRAY_TASK_ID": "2"}, 1),
    ],
)
def test_runs_side_by_side_take_one_thread_unless_told(variables, threads):
    environment = {k: v for k, v in os.environ.items() if "NUM_THREADS" not in k} | variables
    for extra, expected in (((), threads), (("--threads", 2), 2)):
        done = lyric("run", write(PLANT), "--force", "--json", *extra, env=environment)
        assert json.loads(done.stdout)["threads"] == expected


@pytest.mark.parametrize("kernel", ["auto", "taylor"])
def test_phi_against_the_kronecker_form(kernel):
    dice = np.random.default_rng(1)
    a, q = dice.normal(size=(4, 4)), np.cov(dice.normal(size=(4, 9)))
    scipy.io.savemat("m.mat", {"A": a, "Q": q})
    augmented = np.diag([0.0] * 16 + [1, 1], 1)
    augmented[:16, :16] = 0.7 * (np.kron(a, np.eye(4)) + np.kron(np.eye(4), a))
    augmented[:16, 16] = q.ravel()
    for order in (1, 3):
        about = report(
            "phi",
            "m.mat:A",
            "m.mat:Q",
            "--order",
            order,
            "--time",
            0.7,
            "--kernel",
            kernel,
            "-o",
            "p.h5",
        )
        assert about["products"] > 0
        assert (
            relative(load("p.h5")["phi"].ravel(), scipy.linalg.expm(augmented)[:16, 15 + order])
            < 1e-13
        )
    assert (
        "symmetric"
        in lyric("phi", "m.mat:A", "m.mat:A", "--order", 1, "-o", "p.h5", status=2).stderr
    )
    lyric("phi", "m.mat:A", "m.mat:Q", "--order", 1, "-o", write("precious", "other"), status=4)
    assert Path("other").read_text() == "precious"


def test_a_slow_reference_leads_to_a_hint_about_auto():
    """The reference has 800 million steps, and is interrupted."""
    arguments = ["--methods", "bdf1", "--steps", "100000000", "--reference", "bdf1"]
    command = [PROGRAM, "compare", write(PLANT), *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        lines = itertools.islice(process.stderr, 15)
        hint = next((line for line in lines if line.startswith("note:")), "")
        process.terminate()
    assert "use --reference auto" in hint


def test_compare_observes_orders_and_marks_what_the_reference_cannot_judge():
    methods = "exprb2,bdf1,flow,cvode"
    arguments = [
        "compare",
        write(PLANT),
        "--methods",
        methods,
        "--steps",
        "40,80",
        "--rtol",
        "1e-5",
    ]
    table = report(*arguments, "--csv", "table.csv")
    rows = {(row["method"], row["rtol"] or row["steps"]): row for row in table["rows"]}
    assert (table["reference"]["method"], len(rows)) == ("cvode", 7)
    assert rows["exprb2", 80]["order"] == pytest.approx(2, abs=0.2)
    assert rows["bdf1", 80]["order"] == pytest.approx(1, abs=0.2)
    assert rows["flow", 4]["below_reference"] and not rows["cvode", 1e-5]["below_reference"]
    exact, rough = solve(PLANT)["X"][0], solve(PLANT, "solver={method: bdf1, steps: 40}")["X"][0]
    error = np.linalg.norm(rough - exact, 1) / np.linalg.norm(exact, 1)
    assert rows["bdf1", 40]["error"] == pytest.approx(error, rel=1e-6)
    with Path("table.csv").open() as stream:
        assert [float(row["error"]) for row in csv.DictReader(stream)] == [
            r["error"] for r in table["rows"]
        ]
    text = lyric(*arguments).stdout
    assert "accurate to about" in text and "* below" in text
    assert len({len(line) for line in text.splitlines()[3:11]}) == 1


def test_compare_goes_on_after_a_method_fails_and_works_in_low_rank():
    table = report(
        "compare", write(PLANT), "--methods", "expeuler,bdf1", "--steps", 30, "--reference", "flow",
        *overrides("matrices.R=1e-4", "solver.storage=low_rank"),
    )  # fmt: skip
    assert "unstable" in table["rows"][0]["failure"]
    assert table["rows"][1]["error"] < 0.1
    assert table["reference"]["error"] < 1e-8


def result(name, *assignments):
    lyric("run", write(PLANT), "-o", name, *overrides(*assignments))
    found = load(name)
    if "V" in found:
        found["X"] = found["V"] @ found["Y"] @ found["V"].T
    return found


def unfinish(name, count):
    with h5py.File(name, "r+") as file:
        file["t"][:count] = np.nan


def test_diff_across_storages_grids_and_unfinished_files():
    files = {
        "dense.h5": result("dense.h5"),
        "rough.h5": result(
            "rough.h5", "solver={storage: low_rank, rtol: 1e-2, method: bdf1, steps: 9}"
        ),
        "fine.h5": result("fine.h5", "solver.storage=low_rank", "time.outputs=9"),
    }
    files["fine.h5"] = {key: files["fine.h5"][key][::2] for key in ("X", "K")}
    unfinish("rough.h5", 2)
    for first, second in (
        ("rough.h5", "dense.h5"),
        ("dense.h5", "rough.h5"),
        ("rough.h5", "fine.h5"),
    ):
        about = report("diff", first, second)
        assert about["records"] == 3
        for name in ("X", "K"):
            worst = max(relative(files[first][name][i], files[second][name][i]) for i in (2, 3))
            assert about[name] == pytest.approx(worst, rel=1e-9)
    assert report("diff", "fine.h5", "fine.h5")["X"] < 1e-14
    assert "not a result" in lyric("diff", "case.yaml", "dense.h5", status=2).stderr
    text = lyric("info", "rough.h5").stdout
    assert "3 of 5" in text and "low_rank" in text and "bdf1" in text


@pytest.mark.parametrize("storage", ["dense", "low_rank"])
@pytest.mark.complete
def test_export_gives_octave_time_last_and_nothing_transposed(storage):
    found = result("r.h5", f"solver.storage={storage}")
    unfinish("r.h5", 1)
    lyric("export", "r.h5", "-o", "r.mat")
    script = """load r.mat; if exist('V', 'var') x = V * Y(:, :, 2) * V'; else x = X(:, :, 2); end
        printf('%.17g ', size(K), t(2), K(2, 3, 2), x(1, 4), trace(2))"""
    printed = subprocess.run(
        ["octave", "-qf", "--eval", script], capture_output=True, check=True
    ).stdout
    expected = [2, 40, 4, 0.5, found["K"][2, 1, 2], found["X"][2, 0, 3], found["trace"][2]]
    np.testing.assert_allclose(np.array(printed.split(), float), expected, rtol=1e-12)
    np.testing.assert_array_equal(scipy.io.loadmat("r.mat")["K"], found["K"][1:].transpose(1, 2, 0))

    lyric("export", "r.h5", "-o", "r.csv")
    table = np.genfromtxt("r.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(table["K_2_3"], found["K"][1:, 1, 2])
    np.testing.assert_allclose(table["X_1_4"], found["X"][1:, 0, 3], rtol=1e-12)
    lyric("export", "r.h5", "-o", "r.csv", "--save", "K")
    assert "X_1_1" not in Path("r.csv").read_text()
    lyric("export", "r.h5", "-o", write("my model", "model.mat"), status=4)


def test_files_of_format_version_1_still_open():
    """These were written by the first release, from `equation: lqr` with A = 0 and B = C = 1."""
    for name in ("dense", "low_rank"):
        path = ROOT / "tests" / "program" / "format_1" / f"{name}.hdf5"
        assert report("info", path)["storage"] == name
        lyric("export", path, "-o", "old.csv")
        table = np.genfromtxt("old.csv", delimiter=",", names=True)
        for column in ("trace", "K_1_1", "X_1_1"):
            np.testing.assert_allclose(table[column], np.tanh([1, 0.5, 0]), rtol=1e-14)


def test_a_later_format_is_refused():
    result("r.h5")
    with h5py.File("r.h5", "r+") as file:
        file.attrs["format_version"] = 2
    assert "format version 2" in lyric("info", "r.h5", status=2).stderr


SAMPLED = f"""
equation: lqr
matrices:
  A: [[0, 1], [-2, 0]]
  B: [0, 1]
  R: {{times: '0:0.05:2', samples: {(1.2 + np.sin(np.arange(41.0) / 8)).tolist()}}}
time: {{end: 2, outputs: 2}}
"""


def test_every_baseline_keeps_its_order_across_samples():
    orders = {"bdf1": 1, "bdf2": 2, "strang": 2, "ros2": 2}
    command = ["compare", write(SAMPLED), "--methods", ",".join(orders)]
    rows = {(row["method"], row["steps"]): row for row in report(*command)["rows"]}
    for method, order in orders.items():
        assert rows[method, 320]["order"] == pytest.approx(order, abs=0.1)
    assert rows["bdf2", 40]["error"] < rows["bdf1", 40]["error"] / 5
    table = lyric(*command, "--steps", "7").stdout
    assert " 46+" in table
    assert "--steps 40,80,160" in table


def test_bdf2_outlasts_a_fast_decay():
    config = "{equation: riccati, matrices: {A: 0, G: 1, X0: 1e6}, time: {end: 1, outputs: 2}}"
    table = report("compare", write(config), "--methods", "bdf1,bdf2,bdf3", "--steps", 200)
    assert max(row["error"] for row in table["rows"]) < 0.1


def test_an_interrupted_comparison_keeps_its_rows():
    command = [PROGRAM, "compare", write(SAMPLED), "--methods", "bdf1", "--csv", "t.csv", "--quiet"]
    with subprocess.Popen([*command, "--steps", "40,100000000"], stderr=subprocess.PIPE) as process:
        while not Path("t.csv").exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 128 + signal.SIGINT
    assert [row["steps"] for row in csv.DictReader(Path("t.csv").read_text().splitlines())] == [
        "40"
    ]


def test_compare_advises_other_steps_only_if_breaks_add_many():
    config = write(PLANT)
    for steps, advised in ((4, True), (100, False)):
        options = ["--set", "time.breaks=[0.013, 0.027, 0.041]", "--steps", steps]
        text = lyric("compare", config, "--methods", "bdf1", *options).stdout
        assert "more steps than were asked for" in text
        assert ("; try " in text) == advised


def test_the_steps_that_compare_advises_work():
    command = ["compare", ROOT / "config" / "swing-up.yaml", "--methods", "exprb3,bdf2,exprk4"]
    steps = lyric(*command).stdout.split("try --steps ")[1].strip()
    rows = report(*command, "--steps", steps)["rows"]
    assert [(row["failure"], row["steps"]) for row in rows] == [
        (None, int(k)) for k in steps.split(",")
    ] * 3
