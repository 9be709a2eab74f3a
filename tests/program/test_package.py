"""The Python package."""

import os
import subprocess
import sys
from pathlib import Path

import h5py
import lyric
import numpy as np
import pytest
from conftest import ROOT, relative, solve, write
from conftest import lyric as program
from lyric.plot_comparison import plot_comparison, read_trials
from lyric.plot_result import plot_result
from test_commands import PLANT

pytestmark = pytest.mark.release_only


@pytest.mark.parametrize("storage", ["dense", "low_rank"])
def test_storage_and_unreached_records_are_hidden(storage):
    dense = solve(PLANT)
    solve(PLANT, f"solver.storage={storage}")
    with h5py.File("out.h5", "r+") as file:
        file["t"][:2] = np.nan
    with lyric.open("out.h5") as result:
        assert (list(result.t), result.complete, result.X.shape) == (
            [0.5, 0.75, 1],
            False,
            (3, 40, 40),
        )
        assert relative(result.X[0], dense["X"][2]) < 1e-7
        assert relative(np.asarray(result.K), dense["K"][2:]) < 1e-7
        assert relative(result.K[:, 1, 2], dense["K"][2:, 1, 2]) < 1e-7
        assert (
            relative(result.eigenvalues(-2)[:3], np.linalg.eigvalsh(dense["X"][3])[:-4:-1]) < 1e-7
        )
        basis, core = result.factors(1)
        assert relative(basis @ core @ basis.T, list(result.X)[1]) < 1e-14
        assert f"storage: {storage}" in result.config
        assert type(result.K) is np.ndarray
        assert (type(result.X) is np.ndarray) == (storage == "dense")
        whole, late = np.asarray(result.X), result.t > 0.6
        for key in (late, [2, 0], (late, 0), (..., 1), ([0, 2], [1, 3]), (slice(2), [1, 3], 0)):
            np.testing.assert_array_equal(result.X[key], whole[key])
        with pytest.raises(IndexError):
            result.X[3]


def test_a_large_array_is_mapped_and_outlasts_the_name_of_its_file(monkeypatch):
    monkeypatch.setattr(lyric.result, "MOST_BYTES_READ", 1000)
    first = solve(PLANT)
    with lyric.open("out.h5") as result:
        solve(PLANT, "matrices.Qf=7")
        x = result.X
    assert not x.flags.owndata
    np.testing.assert_array_equal(x, first["X"])


def test_what_is_missing_is_named():
    solve(PLANT, "output.save=[K]")
    with lyric.open("out.h5") as result, pytest.raises(lyric.ResultError, match="does not hold X"):
        result.X[0]
    with pytest.raises(lyric.ResultError, match="not a result"):
        lyric.open("case.yaml")


@pytest.mark.parametrize("name", ["dense", "low_rank"])
def test_files_of_format_version_1_still_open(name):
    with lyric.open(ROOT / "tests" / "program" / "format_1" / f"{name}.hdf5") as result:
        assert relative(result.X[:, 0, 0], np.tanh(1 - result.t)) < 1e-14


@pytest.mark.parametrize(
    ("assignments", "titles"),
    [
        (["matrices={A: -1, B: [1, 2]}"], ["Size", "Gain", "Eigenvalues", "X"]),
        (["solver.storage=low_rank"], ["Size", "Gain", "K", "Eigenvalues", "X"]),
        (["matrices.B=1", "output.save=[K]"], ["Size", "Gain", "K"]),
        (["equation=lyapunov", "matrices={A: -1}"], ["Size", "Eigenvalues", "X"]),
    ],
)
def test_panels_are_labelled_and_uncluttered(assignments, titles):
    solve(PLANT, *assignments)
    with lyric.open("out.h5") as result:
        panels = [axes for axes in plot_result(result).axes if axes.get_title()]
        np.testing.assert_array_equal(panels[0].lines[0].get_ydata(), result.trace)
    assert [axes.get_title().split()[0] for axes in panels] == titles
    assert all(axes.get_xlabel() and axes.get_ylabel() and len(axes.lines) <= 10 for axes in panels)


def test_a_comparison_is_drawn_also_after_a_spreadsheet():
    program(
        "compare", write(PLANT), "--methods", "exprb2,cvode", "--steps", "20,40", "--csv", "t.csv"
    )
    order, work = plot_comparison(Path("t.csv")).axes
    assert list(order.lines[0].get_xdata()) == [20, 40]
    assert work.lines[0].get_label().startswith("exprb2 (slope 2.")
    resaved = Path("t.csv").read_text().replace(",", ";").replace(".", ",").encode("utf-16")
    assert read_trials(Path(write(resaved, "u.csv"))) == read_trials(Path("t.csv"))


def test_the_command_writes_each_format():
    solve(PLANT)

    def plot(*arguments):
        environment = os.environ | {"PYTHONPATH": str(ROOT / "python")}
        return subprocess.run(
            [sys.executable, "-m", "lyric", "plot", *arguments], env=environment
        ).returncode

    for name, magic in (("out.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")):
        assert plot("out.h5", *(["-o", name] if name != "out.png" else [])) == 0
        assert Path(name).read_bytes().startswith(magic)
    assert plot("case.yaml") == plot("missing.h5") == 2


def test_a_comparison_notes_failures_and_fits_only_the_finest_runs():
    rows = [f"m,{steps},,{error},1,1e-14" for steps, error in [(1, 2), (2, 1.9), (4, 1), (8, 0.25)]]
    write(
        "\n".join(["method,steps,rtol,error,seconds,reference_error", *rows, "x,5,,,,1"]), "t.csv"
    )
    figure = plot_comparison(Path("t.csv"))
    assert figure.axes[1].get_legend_handles_labels()[1] == ["m (slope 2.0)"]
    assert any("x at 5 steps" in text.get_text() for text in figure.texts)


@pytest.mark.complete
def test_the_solvers_as_jax_functions():
    python, paths = ROOT / "build" / "jax-tools" / "bin" / "python", str(ROOT / "build" / "python")
    script = ROOT / "tests" / "program" / "jax_user.py"
    subprocess.run([python, script], env=os.environ | {"PYTHONPATH": paths}, check=True)
