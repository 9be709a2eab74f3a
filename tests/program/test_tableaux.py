"""A user's own exponential integrator, and the comparison of methods from Python."""

import csv
import json
import pickle
from pathlib import Path

import lyric
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from conftest import load, refusal, relative, report, seeds, solve, write
from conftest import lyric as program
from matplotlib.figure import Figure

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
in_python = pytest.mark.release_only


def tableau(family, order, *stages, name="mine"):
    """Each stage is c and its terms, and each term is phi, the weights and perhaps `at`."""
    rows = [
        {
            "c": c,
            "terms": [dict(zip(("phi", "weights", "at"), term, strict=False)) for term in terms],
        }
        for c, *terms in stages
    ]
    return {"name": name, "family": family, "order": order, "stages": rows}


RK, RB = "runge_kutta", "rosenbrock"
OURS = {
    "expeuler": tableau(RK, 1, [1]),
    "exprk2": tableau(RK, 2, [1], [1, (2, [1])]),
    "exprk3": tableau(RK, 3, ["1/3"], ["2/3", (2, ["4/3"])], [1, (2, [0, 1.5])]),
    "exprk4": tableau(
        RK, 4, [0.5], [0.5, (2, [1])], [1, (2, [1, 1])],
        [0.5, (2, [0.25, 0.25, -0.25], 1), (2, [0.5, 0.5, -0.25]), (3, [-1, -1, 1], 1),
         (3, [-0.5, -0.5, 0.5])],
        [1, (2, [0, 0, -1, 4]), (3, [0, 0, 4, -8])],
    ),
    "exprb2": tableau(RB, 2, [1]),
    "exprb3": tableau(RB, 3, [1], [1, (3, [2])]),
    "exprb4": tableau(RB, 4, [0.5], [1, (1, [1])], [1, (3, [16, -2]), (4, [-48, 12])]),
    "exprb5": tableau(
        RB, 5, [0.5], [0.9, (3, [27 / 25], 0.5), (3, [729 / 125])],
        [1, (3, [18, -250 / 81]), (4, [-60, 500 / 27])],
    ),
}  # fmt: skip
VARYING = """
equation: lqr
matrices: {A: [[0, "1 + sin(3*t)"], [-2, "-t"]], B: [0, "1 + cos(2*t)/2"], Qf: 1}
time: {end: 2, outputs: 4}
solver: {steps: 16}
"""


@pytest.mark.parametrize("name", OURS)
def test_our_own_tables_reproduce_the_named_methods(name):
    named = solve(VARYING, f"solver.method={name}")
    own = solve(VARYING, f"solver.method={json.dumps(OURS[name])}")
    assert relative(own["X"], named["X"]) < 1e-12
    assert (own["method"], "tableau" in named) == ("mine", False)
    again = solve(VARYING, f"solver.method={write(own['tableau'], 'recorded.yaml')}")
    assert relative(again["X"], named["X"]) < 1e-12


def phi(k, z):
    block = np.eye(len(z) * (k + 1), k=len(z))
    block[: len(z), : len(z)] = z
    return scipy.linalg.expm(block)[: len(z), -len(z) :]


def step_by_kronecker(table, a, g, q, x, h):
    """One step on X' = AX + XA' + Q - XGX, as the definition reads."""
    j, eye = a - x @ g * (table["family"] == RB), np.eye(len(a))
    operator, stages = h * (np.kron(j, eye) + np.kron(eye, j)), []

    def rest(u):
        return (a @ u + u @ a.T + q - u @ g @ u - j @ u - u @ j.T).ravel()

    for stage in table["stages"]:
        c = stage["c"]
        u = x.ravel() + c * phi(1, c * operator) @ (operator @ x.ravel() + h * rest(x))
        for term in stage["terms"]:
            mixed = np.dot(term["weights"], stages)
            u += h * phi(term["phi"], term.get("at", c) * operator) @ mixed
        stages.append(rest(u.reshape(x.shape)) - rest(x))
    return u.reshape(x.shape)


@in_python
@pytest.mark.parametrize("seed", seeds(12))
def test_any_tableau_does_what_it_says(seed):
    dice = np.random.default_rng([7, seed])
    n, count, nodes = dice.integers(1, 5), dice.choice([2, 5, 16]), [0, 0.3, 0.5, 1]
    stages = [[dice.choice(nodes)]]
    for earlier in range(1, count):
        weights = dice.normal(size=(dice.integers(6), earlier)) / earlier
        weights *= dice.random(weights.shape) < 0.6
        terms = [(dice.integers(7), row, dice.choice([*nodes, 1.5])) for row in weights]
        c = 1 if earlier == count - 1 else dice.choice(nodes)
        stages.append([c, *(term[: dice.integers(2, 4)] for term in terms)])
    table = tableau([RK, RB][seed % 2], 1, *stages)
    a, g, q = dice.normal(size=(3, n, n))
    a, g, q = a - dice.choice([0, 30]) * np.diag(dice.random(n)), g @ g.T / n, q @ q.T
    x = x0 = np.eye(n) * dice.integers(2)
    for _ in range(3):
        x = step_by_kronecker(table, a, g, q, x, 1 / 32)
    u, length = 2.0 ** dice.integers(-12, 12, (n, 1)), 2.0 ** dice.integers(-6, 20)
    found = lyric.riccati(
        u * a / u.T / length, g / u / u.T / length, u * q * u.T / length, X0=u * x0 * u.T,
        t=dice.choice([0, 1.7e9]) + np.array([0, 3 / 32]) * length, method=table, steps=3,
        kernel=dice.choice(["auto", "taylor"]),
    )  # fmt: skip
    assert relative(found.X[1] / u / u.T, x) < 1e-11


@in_python
def test_a_tableau_takes_adaptive_steps_in_low_rank_and_is_saved():
    a = scipy.sparse.diags([1.2, -2, 0.8], [-1, 0, 1], (80, 80))
    given = {"A": a, "B": np.eye(80, 1), "C": np.eye(1, 80), "t": [0, 1, 2]}
    own = lyric.lqr(**given, method=OURS["exprk3"], storage="low_rank")
    exact = lyric.lqr(**given, storage="dense")
    assert own.steps > 2 and own.factors(0)[0].shape[1] < 80
    assert relative(own.X[0], exact.X[0]) < 1e-7
    assert relative(pickle.loads(pickle.dumps(own)).K_at(0.3), exact.K_at(0.3)) < 1e-7
    assert 0 < exact.seconds < 60 and exact.products > 10
    own.save("own.h5")
    with lyric.open("own.h5") as saved:
        assert (saved.method, saved.tableau) == ("mine", own.tableau)
    assert json.loads(own.tableau)["stages"][1]["terms"] == [
        {"phi": 2, "at": 2 / 3, "weights": [4 / 3]}
    ]


def test_exprb5_has_its_order_with_varying_coefficients():
    """The equation is linear and slow, so that an error in dF/dt would stand out."""
    config = """
equation: lyapunov
matrices: {A: -0.001, Q: "exp(4*t)", X0: 1}
time: {end: 1, outputs: 2}
"""
    for text, steps in ((VARYING, "32,64,128"), (config, "16,32,64")):
        command = ["compare", write(text), "--methods", "exprb5", "--reference", "auto"]
        for row in report(*command, "--steps", steps)["rows"][1:]:
            assert row["order"] == pytest.approx(5, abs=0.25)


MALFORMED = """\
equation: lyapunov
matrices: {A: -1, Q: 1}
time: {end: 1}
solver:
  method:
    name: mine
    family: runge_kutta
    order: 2
    stages:
      - {c: 0.5}
      - c: 1
        terms:
          - {phi: 2, weights: [2]}
"""


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("mine", "a,b", 6, "name of a tableau"),
        ("runge_kutta", "rosenbrok", 7, "did you mean 'rosenbrock'"),
        ("    order: 2\n", "", 6, "needs the key order"),
        ("order: 2", "order: 2.5", 8, "whole number"),
        ("{c: 0.5}", "{c: 1.5}", 10, "U2: c must be from 0 to 1"),
        ("{c: 0.5}", "0.5", 10, "a stage must be a mapping"),
        ("{c: 0.5}", "{c: 0.5, terms: [{phi: 1, weights: [1]}]}", 10, "only earlier stages"),
        ("{c: 0.5}", "{c: 0.5}" + "\n      - {c: 1}" * 15, 26, "at most 16 stages"),
        ("c: 1", "c: 0.9", 11, "its c must be 1"),
        ("- {phi: 2, weights: [2]}", "{phi: 2, weights: [2]}", 13, "terms must be a list"),
        ("phi: 2", "phi: 21", 13, "phi must be"),
        ("phi: 2", "phi: 2, at: -1", 13, "at must be"),
        ("weights", "weight", 13, "did you mean 'weights'"),
        ("[2]", "[0, 2]", 13, "weight 2 is that of D3"),
        ("[2]", "[]", 13, "list of finite numbers"),
        ("[2]", "[1/0]", 13, "finite"),
        ("[2]", "[[2]]", 13, "single value"),
    ],
)
def test_a_malformed_tableau_is_refused_with_its_line(right, wrong, line, words):
    message = refusal(MALFORMED.replace(right, wrong))
    assert message.startswith(f"case.yaml:{line}:") and words in message


def test_compare_takes_files_and_says_when_an_order_falls_short():
    write(json.dumps({"method": OURS["exprk3"]}), "right.yaml")
    slipped = tableau(RK, 3, [1 / 3], [2 / 3, (2, [4 / 3])], [1, (2, [1.5, 0])], name="slipped")
    config = write(VARYING.replace("{steps: 16}", json.dumps({"method": slipped})))
    command = ["compare", config, "--methods", "right.yaml,slipped", "--steps", "64,32,128"]
    text = program(*command).stdout
    assert "slipped falls short of its stated order 3" in text and "mine falls" not in text
    assert "observed order is 1.0" in program(*command, "--quiet").stderr
    assert [bool(row["warning"]) for row in report(*command)["rows"]] == [False] * 5 + [True]
    write("family: rosenbrock\norder: 2\nstages: []", "right.yaml")
    assert program(*command, status=2).stderr.startswith("right.yaml:3: a tableau needs")


def test_a_run_with_a_tableau_is_resumed_only_while_its_file_is_the_same():
    write(json.dumps(OURS["exprb3"]), "mine.yaml")
    command = ["run", write(VARYING), "--set", "solver.method=mine.yaml", "--resume"]
    program(*command)
    assert "complete already" in program(*command).stdout
    assert load("case.h5")["method"] == "mine"
    write(json.dumps(OURS["exprb4"]), "mine.yaml")
    assert "mine.yaml has changed" in program(*command, status=2).stderr


@in_python
def test_python_compares_as_the_program_does():
    own = Path(write(json.dumps(OURS["exprk2"]), "mine.yaml"))
    lists = ["--steps", "16,32", "--rtol", "1e-5"]
    program(
        "compare", write(VARYING), "--methods", "bdf2,mine.yaml,cvode", *lists, "--csv", "t.csv"
    )
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))

    def by_function(**options):
        def a(t):
            return [[0, 1 + np.sin(3 * t)], [-2, -t]]

        t = np.linspace(0, 2, 4)
        return lyric.lqr(a, lambda t: [0, 1 + np.cos(2 * t) / 2], Qf=1, t=t, **options)

    for problem, method in (("case.yaml", own), (by_function, OURS["exprk2"])):
        table = lyric.compare(problem, ["bdf2", method, "cvode"], steps=[16, 32], rtol=1e-5)
        columns = dict(table)
        assert list(columns) == list(rows[0])
        assert list(columns["method"]) == [row["method"] for row in rows]
        for name in ("steps", "error", "order", "worst_error"):
            printed = [float(row[name] or "nan") for row in rows]
            np.testing.assert_allclose(columns[name], printed, rtol=1e-3)
        assert str(table).splitlines()[6].split()[:3] == ["mine", "-", "16"]


def logistic(**options):
    given = {"t": [0, 1], "X0": 0.1, "nonlinear": lambda t, x: -x * x}
    return lyric.lyapunov(1, **given | options)


@in_python
def test_a_comparison_is_drawn_into_axes_without_its_failures():
    with pytest.warns(UserWarning, match="mine falls short of its stated order 3"):
        table = lyric.compare(logistic, [OURS["exprk2"] | {"order": 3}, "exprb2"])
    assert list(table["status"]) == ["ok"] * 4 + ["failed"] * 4
    axes = Figure().add_subplot()
    assert table.plot(axes) is axes
    np.testing.assert_array_equal(
        axes.lines[0].get_xydata().T, [table["steps"][:4], table["error"][:4]]
    )
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["mine (slope 2.0)"]
    assert (axes.get_title(), axes.get_xlabel(), axes.get_yscale()) == ("", "steps", "log")
    assert table.plot(Figure().subplots(1, 2))[1].get_xlabel() == "seconds"


@in_python
@pytest.mark.parametrize(
    ("given", "kind", "words"),
    [
        ({"methods": []}, ValueError, "at least one method"),
        ({"methods": "exprk9"}, ValueError, "method must be one of"),
        ({"methods": {"family": RK}}, ValueError, "^a tableau needs the key order"),
        ({"methods": "absent.yaml"}, ValueError, "absent.yaml"),
        ({"steps": [1.5]}, ValueError, "whole numbers"),
        ({"rtol": [2]}, ValueError, "rtol must be"),
        ({"solve": lambda **options: None}, ValueError, "return the solution"),
        ({"solve": lambda **options: lyric.lyapunov(-1, 1)}, ValueError, "steady state"),
        ({"methods": "flow"}, RuntimeError, "every run failed"),
    ],
)
def test_a_bad_comparison_is_refused(given, kind, words):
    with pytest.raises(kind, match=words):
        lyric.compare(**{"solve": logistic, "methods": "exprk2"} | given)


@in_python
def test_an_exception_ends_a_comparison():
    solved = []

    def term(t, x):
        return x / (not solved or 1 // 0)

    def once(**options):
        solved.append(logistic(nonlinear=term))
        return solved[0]

    with pytest.raises(ZeroDivisionError):
        lyric.compare(once, "exprk2")
