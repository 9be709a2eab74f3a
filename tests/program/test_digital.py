"""Discrete time, holds and periods: closed forms, limits, refusals, and the gains as a header."""

import subprocess

import lyric
import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.signal
from conftest import lyric as program
from conftest import refusal, relative, solve, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
python = pytest.mark.release_only
A, B = np.array([[0, 1], [2, -0.5]]), np.array([[0.0], [1]])
HELD = """
equation: lqr
matrices: {A: [[0, 1], [2, -0.5]], B: [0, 1], reference: [1, 0]}
time: {start: 1700000000, end: 1700000004, hold: {every: 0.25}}
"""
COUNTING = "equation: dkalman\nmatrices: {A: 1, C: 1, Q: 0, X0: 1}\ntime: {end: 4}\n"


def van_loan(h):
    """The step of (x, u), and its cost with Q = R = I."""
    joint = np.r_[np.c_[A, B], np.zeros((1, 3))]
    blocks = scipy.linalg.expm(h * np.block([[-joint.T, np.eye(3)], [0 * joint, joint]]))
    return blocks[3:, 3:], blocks[3:, 3:].T @ blocks[:3, 3:]


def test_a_constant_that_is_read_again_and_again():
    found = solve(COUNTING, "output.save=[X, K, prior]")
    np.testing.assert_allclose(found["X_prior"].ravel(), 1 / np.arange(1, 6), rtol=1e-14)
    np.testing.assert_allclose(found["K"].ravel(), 1 / np.arange(2, 7), rtol=1e-14)
    program("export", "out.h5", "-o", "out.mat")
    assert relative(scipy.io.loadmat("out.mat")["X_prior"].ravel(), 1 / np.arange(1, 6)) < 1e-14
    far = solve(COUNTING, "time={end: 1e12, outputs: 2}")
    assert far["X"][-1, 0, 0] == pytest.approx(1 / (1e12 + 2), rel=1e-7, abs=0)


def test_outputs_at_the_readings():
    readings = "time={end: 4, measurements: [0.5, 3], outputs: measurements}"
    found = solve(COUNTING, "equation=kalman", "matrices.A=0", readings, "output.save=[X, prior]")
    assert list(found["t"]) == [0.5, 3]
    np.testing.assert_allclose(
        [found["X_prior"].ravel(), found["X"].ravel()], [[1, 1 / 2], [1 / 2, 1 / 3]]
    )


@pytest.mark.parametrize(
    ("config", "assignments", "words"),
    [
        (COUNTING, ["time.end=4.5"], "whole numbers"),
        (COUNTING, ["time.outputs=[0.5]"], "whole numbers"),
        (COUNTING, ["solver.method=exprb3"], "only the method auto"),
        (COUNTING, ["time.periodic=true"], "X0 has no place"),
        (COUNTING, ["matrices.E=2 + t"], "constant"),
        (COUNTING, ["time.hold={every: 1}"], "lqr"),
        (HELD, ["time.hold=[1700000001]"], "begin with the start"),
        (HELD, ["time.outputs=[1700000000.1]"], "among the times of the hold"),
        (HELD, ["output.save=[prior]"], "before a reading"),
    ],
)
def test_what_cannot_work_is_refused(config, assignments, words):
    assert words in refusal(config, *assignments)


@python
def test_a_control_without_cost_is_deadbeat():
    found = lyric.dlqr([[1, 1], [0, 1]], [0, 1], np.diag([1, 0]), 0)
    np.testing.assert_allclose(found.K[0], [[1, 2]], rtol=1e-12)
    with pytest.raises(lyric.SolveError, match=r"R \+ B'XB is singular"):
        lyric.dlqr(1, 1, 1, 0, t=range(3))


@python
@pytest.mark.parametrize("n", [3, 12, 40])
def test_steady_states_beside_scipy(n):
    dice = np.random.default_rng(n)
    a, b = dice.normal(size=(n, n)) / n**0.5, dice.normal(size=(n, n // 3))
    q, r, d = np.eye(n), np.eye(n // 3), np.zeros((n, n // 3))
    exact = scipy.linalg.solve_discrete_are(a, b, q, r)
    assert relative(lyric.dlqr(scipy.signal.StateSpace(a, b, q, d, dt=1)).X[0], exact) < 1e-10
    assert relative(lyric.dkalman(a.T, b.T, save="prior").X_prior[0], exact) < 1e-10
    exact = scipy.linalg.solve_discrete_lyapunov(a / 2, q)
    assert relative(lyric.dlyapunov(a / 2, q).X[0], exact) < 1e-10
    with pytest.raises(ValueError, match=r"use lyric\.dlqr"):
        lyric.lqr(scipy.signal.StateSpace(a, b, q, d, dt=1))


@python
@pytest.mark.parametrize("slowness", [1e3, 1e6, 1e9, 1e12])
def test_the_estimate_of_a_slow_steady_state_covers_its_error(slowness):
    noise = slowness**-2
    found, exact = (
        lyric.dkalman(1, 1, noise, save="prior"),
        noise / 2 + np.sqrt(noise**2 / 4 + noise),
    )
    assert abs(found.X_prior.item() / exact - 1) <= min(1e-7, 10 * found.error[0] + 1e-15)


@python
def test_the_steady_filter_for_readings_every_h():
    found = lyric.kalman(0, 1, 3, measurements=lyric.every(2), save=["X", "prior"])
    assert found.X_prior.item() == pytest.approx(3 + 15**0.5, rel=1e-12)


@python
def test_the_held_regulator_tends_to_the_continuous_one():
    continuous = lyric.lqr(A, B)
    held = [lyric.lqr(A, B, hold=lyric.every(h)) for h in (1e-2, 1e-3, 1e-4)]
    for name, ratio in ("K", 10), ("X", 100):
        gaps = [relative(getattr(one, name), getattr(continuous, name)) for one in held]
        np.testing.assert_allclose(np.divide(gaps[:-1], gaps[1:]), ratio, rtol=0.03)


@python
def test_at_a_coarse_clock_it_beats_the_continuous_gain():
    step, cost = van_loan(0.5)

    def simulated(gain):
        x, total = np.array([1.0, 0]), 0
        for _ in range(200):
            z = np.r_[x, -gain @ x]
            x, total = (step @ z)[:2], total + z @ cost @ z
        return total

    held = lyric.lqr(A, B, hold=lyric.every(0.5))
    assert simulated(held.K[0]) == pytest.approx(held.X[0, 0, 0], rel=1e-10)
    assert simulated(held.K[0]) < 0.95 * simulated(lyric.lqr(A, B).K[0])


@python
def test_a_stiff_plant_is_discretised_without_overflow():
    rates = np.array([1, 1e8])
    found = lyric.discretize(-np.diag(rates), [1, 1], t=[0, 1, 2], W=1)
    np.testing.assert_allclose(found.B[1].ravel(), -np.expm1(-rates) / rates, rtol=1e-12)
    np.testing.assert_allclose(found.W[1], np.diag(-np.expm1(-2 * rates) / 2 / rates), rtol=1e-12)
    np.testing.assert_allclose(found.A[1], np.diag(np.exp(-rates)), atol=1e-15)


@python
def test_a_slow_periodic_solution_costs_no_more_periods():
    """x' = -2ex + 1 + cos t."""
    t, calls = np.linspace(0, 2 * np.pi, 5), {}
    for e in (1e-1, 1e-7):

        def forcing(s, e=e):
            calls[e] = calls.get(e, 0) + 1
            return 1 + np.cos(s)

        exact = 0.5 / e + (2 * e * np.cos(t) + np.sin(t)) / (1 + 4 * e * e)
        assert relative(lyric.lyapunov(-e, forcing, t=t, periodic=True).X.ravel(), exact) < 1e-7
    assert calls[1e-7] < 3 * calls[1e-1]


@python
def test_the_multiplier_at_fault_is_named():
    with pytest.raises(lyric.SolveError, match=r"multiplier 2\.718.*state 2"):
        lyric.lqr(lambda t: np.diag([-1, 2 * t]), [1, 0], t=[0, 1], periodic=True)
    with pytest.raises(lyric.SolveError, match=r"multiplier -1\.5"):
        lyric.dlyapunov(-1.5, 1)


LOOP = """
#include "gains.h"
#include <stdio.h>
int main(void) {
    gains_real x[GAINS_COLS] = {1, -1};
    for (int k = 0; k + 1 < GAINS_COUNT; k++) {
        const gains_real u =
            gains_feedforward[k][0] - gains_K[k][0][0] * x[0] - gains_K[k][0][1] * x[1];
        const gains_real z[] = {x[0], x[1], u}, step[2][3] = STEP;
        for (int i = 0; i < 2; i++) {
            x[i] = step[i][0] * z[0] + step[i][1] * z[1] + step[i][2] * z[2];
        }
        printf("%.17g %.17g\\n", GAINS_START + gains_t[k], u);
    }
}
"""


@pytest.mark.parametrize(("flags", "tolerance"), [([], 1e-13), (["--float"], 1e-5)])
def test_the_header_compiles_and_runs_the_loop(flags, tolerance):
    found, step = solve(HELD), van_loan(0.25)[0][:2]
    program("export", "out.h5", "-o", "gains.h", *flags)
    table = str(step.tolist()).replace("[", "{").replace("]", "}")
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(["cc", *strict, f"-DSTEP={table}", write(LOOP, "loop.c")], check=True)
    t, u = np.loadtxt(subprocess.check_output("./a.out", text=True).splitlines()).T
    x, controls = np.array([1.0, -1]), []
    for gain, feedforward in zip(found["K"][:-1], found["feedforward"], strict=False):
        controls.extend(feedforward - gain @ x)
        x = step @ np.r_[x, controls[-1]]
    np.testing.assert_array_equal(t, found["t"][:-1])
    assert relative(u, controls) < tolerance


def test_what_is_left_of_a_held_control_does_not_spread_into_x():
    """Its rows of X are only rounding after each tick, and may look slightly indefinite."""
    for seed in range(150):
        dice = np.random.default_rng([24, seed])
        plant = {
            "A": dice.normal(size=(5, 5)),
            "B": dice.normal(size=(5, 2)),
            "C": dice.normal(size=5),
        }
        plant |= {"R": 10 ** dice.uniform(-1, 3), "t": [0, 1], "hold": np.arange(20) / 20}
        assert relative(lyric.lqr(**plant).X, lyric.lqr(**plant, rtol=1e-14).X) < 1e-11
