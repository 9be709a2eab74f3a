"""The steady state."""

import lyric
import numpy as np
import pytest
import scipy.linalg
from conftest import load, overrides, refusal, relative, report, write
from conftest import lyric as program

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
INTEGRATOR = "{equation: lqr, matrices: {A: [[0, 1], [0, 0]], B: [0, 1]}}"
ROD = """
equation: lqr
matrices:
  A: {sum: [{fdm_2d_matrix: {n0: 7, fx: "10*x"}}, 25]}
  B: {fdm_2d_vector: {n0: 7, f: "x < 0.3"}}
  C: {fdm_2d_vector: {n0: 7, f: "y > 0.7"}}
  D: 0.5
"""


def steady(config, *assignments):
    report("steady", write(config), "-o", "out.h5", "--force", *overrides(*assignments))
    return load("out.h5")


def test_the_command():
    found = steady(INTEGRATOR, "output.save=[K, L]")
    assert (list(found["t"]), found["method"]) == ([0], "steady")
    assert relative(found["K"][0], [[1, 3**0.5]]) < 1e-15
    assert relative(found["L"][0] @ found["L"][0].T, [[3**0.5, 1], [1, 3**0.5]]) < 1e-15
    assert found["error"][0] < 1e-10
    for end in ("inf", ".inf", "null"):
        assert "lyric steady" in refusal(INTEGRATOR, f"time.end={end}")


@pytest.mark.parametrize("assignments", [[], ["matrices.C=zero", "matrices.D=null"]])
def test_low_rank_storage_stabilises_also_what_the_cost_leaves_out(assignments):
    assignments = [a.replace("zero", "{fdm_2d_vector: {n0: 7, f: 0}}") for a in assignments]
    dense = steady(ROD, *assignments)
    low = steady(ROD, "solver.storage=low_rank", *assignments)
    assert dense["K"].any()
    assert relative(low["K"], dense["K"]) < 1e-7
    assert relative(low["V"] @ low["Y"][0] @ low["V"].T, dense["X"][0]) < 1e-7


@pytest.mark.parametrize(
    ("assignments", "status", "words"),
    [
        (["matrices={A: [[-1, 0], [0, 2]], B: [1, 0]}"], 3, "eigenvalue 2 (mostly state 2)"),
        (["matrices={A: 1, B: [1, 1]}"], 3, "B cannot move it"),
        (["matrices={A: [[0, 3], [-3, 0]], B: [0, 1], Q: 0}"], 3, "0 ± 3i"),
        (["matrices.Q={diagonal: [0, 1]}"], 3, "the cost does not weigh it"),
        (["equation=kalman", "matrices={A: [[0, 1], [0, 0]], C: [0, 1]}"], 3, "does not see it"),
        (["equation=lyapunov", "matrices={A: [[1, 0], [0, -3]], Q: 1}"], 3, "eigenvalue 1"),
        (["equation=riccati", "matrices={A: -1, G: -4, Q: 1}"], 3, "frequency 1.73205"),
        (["matrices.R=1 + t"], 2, "R varies in time"),
        (["output.save=[Phi]"], 2, "Phi needs a horizon"),
    ],
)
def test_the_fault_is_named(assignments, status, words):
    done = program("steady", write(INTEGRATOR), *overrides(*assignments), status=status)
    assert words in done.stderr


@pytest.mark.release_only
@pytest.mark.parametrize("n", [1, 5, 17, 40])
def test_all_four_equations_in_wild_units(n):
    dice = np.random.default_rng(n)
    a, e = dice.normal(size=(n, n)) / n**0.5, np.eye(n) + dice.normal(size=(n, n)) / (4 * n)
    b, s = dice.normal(size=(n, 3)), 0.1 * dice.normal(size=(n, 3)) / n**0.5
    x = scipy.linalg.solve_continuous_are(a, b, np.eye(n), np.eye(3), e, s)
    d = 10 ** dice.uniform(-5, 5, n)
    into, k = 1 / d[:, None], b.T @ x @ e + s.T
    data = {"Q": np.diag(d**2), "S": s / into, "E": into * e * d}
    regulator = lyric.lqr(into * a * d, into * b, **data)
    assert relative(regulator.K[0] / d, k) < 1e-8
    assert relative(regulator.X[0] / np.outer(d, d), x) < 1e-8
    dual = lyric.kalman((into * a * d).T, (into * b).T, **data | {"E": data["E"].T})
    assert relative(dual.K[0].T / d, k) < 1e-8
    general = lyric.riccati((a - b @ s.T).T, B=b, Q=np.eye(n) - s @ s.T, E=e.T)
    assert relative(general.X[0], x) < 1e-8
    cost = np.eye(n) + k.T @ k - s @ k - k.T @ s.T
    assert relative(lyric.lyapunov((a - b @ k).T, (cost + cost.T) / 2, E=e.T).X[0], x) < 1e-8


@pytest.mark.release_only
@pytest.mark.parametrize("size", [1e-12, 1e-4, 1e8, 1e20])
def test_closed_forms_at_any_scale(size):
    gain = lyric.lqr([[0, 1], [0, 0]], [0, 1], np.diag([size**2, 0])).K[0, 0]
    np.testing.assert_allclose(gain, [size, (2 * size) ** 0.5], rtol=1e-14)
    assert lyric.riccati(size, 1).X[0, 0, 0] == pytest.approx(2 * size, rel=1e-14)
    assert not lyric.riccati(-size, 1).X.any()


@pytest.mark.release_only
def test_a_control_so_cheap_that_double_precision_cannot_start():
    """Two double integrators, whose gains are twelve orders apart, in a turned basis."""
    turn = np.kron([[0.6, 0.8], [-0.8, 0.6]], np.eye(2))
    a, b = np.kron(np.eye(2), [[0, 1], [0, 0]]), np.kron(np.eye(2), [[0], [1]])
    solution = lyric.lqr(a, turn @ b, C=turn.T, R=np.diag([1e-24, 1]))
    exact = np.array([[1e12, np.sqrt(1e24 + 2e12), 0, 0], [0, 0, 1, 3**0.5]]) @ turn.T
    assert relative(solution.K[0], exact) < 1e-7


@pytest.mark.release_only
def test_a_chain_of_twenty_integrators_has_butterworth_poles():
    n = 20
    poles = np.exp(1j * np.pi * (2 * np.arange(1, n + 1) + n - 1) / (2 * n))
    solution = lyric.lqr(np.eye(n, k=1), np.eye(n)[-1], C=np.eye(n)[0])
    np.testing.assert_allclose(solution.K_at(7)[0], np.poly(poles).real[:0:-1], rtol=1e-11)


@pytest.mark.release_only
def test_the_steady_feedforward_is_that_of_a_long_horizon():
    data = {"A": [[0, 1], [2, -1]], "B": [0, 1], "C": [[1, 0], [1, 1]], "D": [0.2, 0]}
    data |= {"E": [[2, 1], [0, 1]], "S": [0.1, 0], "reference": [1, 3], "drift": [0.5, -1]}
    long = lyric.lqr(**data, t=[0, 200])
    assert relative(lyric.lqr(**data).feedforward[0], long.feedforward[0]) < 1e-7


def test_a_slow_mode_of_a_stiff_plant_is_not_taken_for_undamped():
    rates = np.geomspace(1, 1e13, 40)
    found = lyric.lyapunov(-np.diag(rates), np.ones((40, 40)))
    np.testing.assert_allclose(found.X[0], 1 / (rates + rates[:, None]), rtol=1e-7)
