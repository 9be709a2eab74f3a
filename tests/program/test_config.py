"""The config file: its forms of matrices, how people save it, and its mistakes."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import yaml
from conftest import load, lyric, matrix_of, refusal, relative, solve, write

CLEAN = """equation: lqr
matrices:
  A: [[0, 1], [-2, -3]]
  B: [0, 1]
  R: 0.001
time: {end: 2, outputs: 3}
solver: {method: exprb3, steps: 200}
"""


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("[[1, 2, 3], [4, 5, 6]]", [[1, 2, 3], [4, 5, 6]]),
        ("[1, 2, 3]", [[1, 2, 3]]),
        ("[1 -2 3; 4 - 1 5e-1 -t]", [[1, -2, 3], [3, 0.5, -2]]),
        ("[1, 2, 3; 4, 5, 6;]", [[1, 2, 3], [4, 5, 6]]),
        ('"[1 2 max(t, 3); 4 5 6]"', [[1, 2, 3], [4, 5, 6]]),
        ("[[1 2 3], [4 5 6]]", [[1, 2, 3], [4, 5, 6]]),
        ('["t^2", "2*pi", "1 -t"]', [[4, 2 * np.pi, -1]]),
        ("2.5", 2.5 * np.eye(3)),
        ("identity", np.eye(3)),
        ("1 + t", 3 * np.eye(3)),
        ("{diagonal: [1, t, 3]}", np.diag([1, 2, 3])),
        (
            "{tridiagonal: {n: 3, lower: 1, diagonal: 2, upper: 3}}",
            [[2, 3, 0], [1, 2, 3], [0, 1, 2]],
        ),
        ("{value: [[1, 2], [3, t], [5, 6]], transpose: true, scale: 2}", [[2, 6, 10], [4, 4, 12]]),
        ("{value: [[1, 2], [3, 4], [5, 6]], transpose: true, scale: t}", [[2, 6, 10], [4, 8, 12]]),
        ("{factor: [1, 2, t]}", [[1, 2, 2], [2, 4, 4], [2, 4, 4]]),
        (
            "{sum: [{factor: [1, 0, 0]}, {factor: [0, 1, 1], scale: 4}]}",
            [[1, 0, 0], [0, 4, 4], [0, 4, 4]],
        ),
        ("{sum: [2, {diagonal: [1, 2, 3], scale: t}]}", np.diag([4, 6, 8])),
        ("{columns: [identity, [7, 8]]}", [[1, 0, 7], [0, 1, 8]]),
        ("{columns: [[[5]], zero]}", [[5, 0, 0]]),
        ("{rows: [[1, 2, 3], {columns: [zero, [[t]]]}]}", [[1, 2, 3], [0, 0, 2]]),
        ("{times: [0, 1, 5], samples: [zero, [4, 0, 0], [0, 8, t]]}", [[3, 2, 0.5]]),
        ('{fdm_2d_vector: {n0: 2, f: "3*x + 30*y"}}', [[11, 12, 21, 22]]),
        (
            '{fdm_2d_matrix: {n0: 2, fx: "6*x", fy: 2, g: "3*y"}}',
            [[-37, 6, 6, 0], [15, -37, 0, 6], [12, 0, -38, 6], [0, 12, 15, -38]],
        ),
    ],
)
def test_matrix_forms(form, expected):
    np.testing.assert_allclose(matrix_of(form, *np.shape(expected), time=2), expected, rtol=1e-14)


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbf" + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("# Größe in µm\n" + CLEAN).encode("cp1252"),
        ("# 日本語の注釈\n" + CLEAN).encode("shift_jis"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("0.001", "1e-3"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.upper(),
        CLEAN.lower(),
        CLEAN.replace("[[0, 1], [-2, -3]]", "[0 1; -2 -3]"),
        CLEAN.replace("[[0, 1], [-2, -3]]", "[0 1;\n      -2 -3]"),
        CLEAN.replace("[[0, 1], [-2, -3]]", "[0 1; -2 -3];"),
        CLEAN.replace("[[0, 1], [-2, -3]]", "\n    - [0, 1]\n    - [-2, -3]"),
        "x-base: &base {method: bdf1, steps: 200}\n"
        + CLEAN.replace("{method: exprb3, steps: 200}", "{<<: *base, method: exprb3}"),
        "---\n" + CLEAN + "output:\n---\n",
    ],
    ids=lambda content: repr(content[:12]),
)
def test_a_config_as_people_save_it(content):
    np.testing.assert_array_equal(solve(content)["K"], solve(CLEAN)["K"])


@pytest.mark.parametrize(
    ("old", "new", "pattern"),
    [
        ("method", "metod", r":7: .*'metod'.*did you mean 'method'"),
        ("exprb3", "exrpb3", r":7: .*did you mean 'exprb3'"),
        ("lqr", "ricatti", r":1: .*did you mean 'riccati'"),
        ("  R:", "  a:", r":5: a is given twice.*line 3"),
        ("  R:", "  X0:", r":5: .*no matrix X0.*Qf"),
        ("[0, 1]\n", "[0, 1, 2]\n", r":4: B is 3x1.*2x1"),
        ("[-2, -3]", "[-2]", r":3: row 2 of A has 1"),
        ("-3", ".nan", r":3: A .*NaN"),
        ("-3", '"sqrt(1 - t)"', r":3: A has NaN.*t = 2"),
        ("-3", '"t = 3"', r":3: .*=="),
        ("0.001", "0", r":5: R is singular"),
        ("0.001", "1 - t", r":5: R is singular at t = 1"),
        ("0.001", "0,001", r":5: .*comma"),
        ("0.001", "missing.mat:R", r":5: missing.mat:R: .*No such file"),
        ("0.001", "{valeu: 1}", r":5: .*did you mean 'value'"),
        ("0.001", "{value: 1, diagonal: [1]}", r":5: .*exactly one form"),
        ("0.001", "{times: [0, 1], samples: [1, 2]}", r":5: .*not extrapolated"),
        ("0.001", "{times: [0, 3, 2], samples: [1, 2, 3]}", r":5: .*ascend"),
        ("  R: 0.001", "  Q: [[1, 2], [0, 1]]", r":5: Q must be symmetric"),
        ("  R: 0.001", "  E: {value: [[1, 2], [2, 4]], scale: 1 + t}", r":5: E is singular"),
        ("  R: 0.001", "  Qf: 1 + t", r":5: Qf must be constant"),
        ("  R: 0.001", "\tR: 1", r":5: bad YAML.*tab"),
        ("  B: [0, 1]\n", "", r":\d: .*needs the matrix B"),
        ("end: 2", "end: -1", r":6: time.end"),
        ("outputs: 3", "outputs: [0, 3]", r":6: .*outside"),
        ("outputs: 3", "outputs: 1e9", r":6: .*limit of 1000000"),
        ("exprb3, steps: 200", "bdf2", r":7: bdf2 takes fixed steps"),
        ("steps: 200", "steps: 2.5", r":7: .*whole number"),
        ("steps: 200", "rtol: -1", r":7: rtol"),
        ("steps: 200", "storage: low_rank", r":\d: storage low_rank needs a forcing of low rank"),
        ("0.001", "&r [*r]", r":5: .*cycle"),
        ("0.001", "[" * 5000 + "]" * 5000, r":5: .*nested too deeply"),
        ("0.001", "1\n---\na: 1", r":\d: .*one YAML document"),
    ],
    ids=lambda value: value[:16],
)
def test_mistakes_get_their_line_and_cause(old, new, pattern):
    assert re.search(pattern, refusal(CLEAN.replace(old, new, 1)))


def test_limits_on_size_and_aliases():
    bomb = "x-0: &a0 [1, 1]\n" + "".join(
        f"x-{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]\n" for k in range(1, 20)
    )
    assert "aliases expanded" in refusal(bomb + CLEAN)
    assert "limit is 8 MB" in refusal(CLEAN + "#" * 9_000_000)


def test_a_dense_problem_too_large_for_memory_is_refused_with_its_size():
    message = refusal(CLEAN, "matrices={A: {tridiagonal: {n: 400000}}, B: {rows: [[[1]], zero]}}")
    assert re.search(r"n = 400000 needs .* GB.*low rank.*thin C", message)
    message = refusal(CLEAN, "matrices={A: {tridiagonal: {n: 400000}}, B: 1, C: 1}")
    assert re.search(r"n = 400000 needs .* GB.*low rank.*thin factors", message)


def test_overrides_are_applied_and_recorded():
    result = solve(
        CLEAN, "solver.method=flow", "solver.steps=null", "output.save=[K]", "TIME.End=1"
    )
    stored = yaml.safe_load(result["config"])
    assert stored["solver"] == {"method": "flow"}
    assert (stored["time"]["end"], result["t"][-1], "X" in result) == (1, 1, False)
    np.testing.assert_array_equal(solve(result["config"])["K"], result["K"])
    assert "--set" in refusal(CLEAN, "solver.stpes=null")


def test_an_override_leaves_an_aliased_node_alone():
    config = CLEAN.replace("R: 0.001", "R: &w {value: 2}\n  Q: *w")
    np.testing.assert_array_equal(
        solve(config, "matrices.R.value=3")["X"], solve(CLEAN, "matrices.R=3", "matrices.Q=2")["X"]
    )


def test_a_model_gives_only_what_the_equation_uses_and_is_found_beside_the_config():
    Path("plant").mkdir()
    model = {"A": [[-1.0]], "B": [[3.0]], "C": [[5.0]], "R": [[7.0]], "Q": [[9.0]]}
    scipy.io.savemat("plant/model.mat", model)
    config = write("{equation: lyapunov, model: model.mat, time: {end: 99}}", "plant/gramian.yaml")
    for extra, limit in (
        ((), 4.5),
        (("--set", "matrices.Q=4"), 2),
        (("--set", "matrices.A=-9"), 0.5),
    ):
        lyric("run", config, "--force", *extra)
        assert load("gramian.h5")["X"][-1] == pytest.approx(limit, rel=1e-14)


def test_a_scalar_a_takes_its_size_from_the_other_matrices():
    config = "{equation: riccati, matrices: {A: 0, G: 1, Q: 1}, time: {end: 2}}"
    assert solve(config)["X"][-1] == pytest.approx(np.tanh(2), rel=1e-14)
    wider = solve(config, "matrices.Q={diagonal: [1, 4]}")["X"][-1]
    assert relative(wider, np.diag([np.tanh(2), 2 * np.tanh(4)])) < 1e-14


def test_a_chained_comparison_gives_matlabs_value_and_a_warning():
    form = '{fdm_2d_vector: {n0: 3, f: ".3<x<=.6"}}'
    np.testing.assert_array_equal(matrix_of(form, 1, 9), [[1, 0, 0] * 3])
    assert ".3<x && x<=.6" in lyric("run", "case.yaml", "--quiet").stderr


@pytest.mark.parametrize("method", ["auto", "exprk3", "cvode"])
def test_a_very_short_pulse_in_an_expression_is_found(method):
    config = """
equation: lyapunov
matrices: {A: 0, Q: "1 + 1e7*(t > 61.3 && t < 61.30001)"}
time: {end: 100, outputs: 2}
"""
    assert solve(config, f"solver.method={method}")["X"][-1] == pytest.approx(200, rel=1e-7)


def test_fixed_steps_stop_at_sample_times_and_breaks():
    config = """
equation: lyapunov
matrices: {A: 0, Q: {times: [0, 0.3, 1], samples: [0, 6, 0]}}
time: {end: 1, outputs: 2, breaks: [0.9]}
solver: {method: exprk2, steps: 2}
"""
    assert solve(config)["X"][-1] == pytest.approx(3, rel=1e-13)
    assert "4 steps" in lyric("run", "case.yaml").stdout
