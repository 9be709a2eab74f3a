"""Tracking, a mass matrix that varies, the transition matrix, the factor, and parameters."""

from pathlib import Path

import h5py
import lyric
import numpy as np
import pytest
import scipy.io
import scipy.linalg
from conftest import load, overrides, refusal, relative, report, solve, write
from conftest import lyric as program
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
A, B = np.array([[0, 1, 0], [-2, -0.3, 1], [1, 0, -0.5]]), np.array([[0, 1], [0.5, 0], [1, 1]])
C, D = np.array([[1, 0, 0], [0.5, 1, 0]]), np.array([[0.2, 0], [0, -0.4]])
S, T = np.array([[0.1, 0], [0, 0.2], [0, 0]]), np.linspace(1, 4, 4)
EVERYTHING = """
equation: lqr
parameters: {m: 2, M: "3*m", end: 3}
matrices:
  A: [[0, 1], ["-M/m", -0.3]]
  B: [0, 1]
  C: [1, 0]
  D: 0.2
  E: [["m + sin(t)", 0.5], [0, 1]]
  Qf: 1
  reference: "cos(t)"
  drift: [0, -1]
  target: [1, 0]
time: {end: end, outputs: 7}
output: {save: [X, K, Phi, L]}
"""


def mass(t):
    return np.array([[2 + np.sin(t), 0.5, 0], [0, 1, 0.1 * t], [0.3, 0, -4]])


def integrate(slope, span, y, **options):
    return solve_ivp(slope, span, np.ravel(y), "DOP853", rtol=1e-12, atol=1e-14, **options)


@pytest.mark.release_only
def test_the_closed_loop_with_its_feedforward_has_the_least_cost():
    """The cost is quadratic in the control, so at the optimum it is even in any perturbation."""
    q, qf, target, start = np.diag([5, 2]), np.diag([4, 1, 2]), np.array([1, 0, -1]), [1, 2, 0]
    reference, drift = (lambda t: np.array([np.sin(t), 2])), (lambda t: np.array([0, -t, 1]))
    named = {"C": C, "D": D, "S": S, "E": mass, "Qf": qf, "target": target}
    solution = lyric.lqr(
        A, B, q, 0.5, t=np.linspace(1, 4, 1501), reference=reference, drift=drift, **named
    )
    gain, push = (CubicSpline(solution.t, m) for m in (solution.K, solution.feedforward))

    def cost(change):
        def slope(t, y):
            x = y[:3]
            u = push(t) - gain(t) @ x + change(t)
            miss = C @ x + D @ u - reference(t)
            rate = np.linalg.solve(mass(t), A @ x + B @ u + drift(t))
            return [*rate, miss @ q @ miss + 0.5 * u @ u + 2 * x @ S @ u]

        *x, spent = integrate(slope, (1, 4), [*start, 0]).y[:, -1]
        return spent + (x - target) @ qf @ (x - target)

    least = cost(lambda t: 0)
    for wave in np.random.default_rng(1).normal(size=(3, 2, 2)):
        more, less = (
            cost(lambda t, w=sign * wave: w @ [1, np.cos(3 * t)]) - least for sign in (1, -1)
        )
        assert more > 0.1
        assert more == pytest.approx(less, rel=1e-6)


@pytest.mark.release_only
@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_the_feedforward_has_its_closed_form_in_any_units(size):
    """For x' = u, the costate of a reference r that starts at t = 3 is a hyperbolic function."""
    t = np.linspace(0, 6, 13)
    solution = lyric.lqr(0, 1, t=t, reference=lyric.samples([0, 3], [0, size], "hold"))
    exact = size * np.sinh(6 - np.maximum(t, 3)) / np.cosh(6 - t)
    np.testing.assert_allclose(solution.feedforward[:, 0], exact, rtol=1e-7)
    assert solution.method == "flow"


@pytest.mark.release_only
def test_a_feedthrough_that_cancels_the_whole_cost():
    """u = -y / 0.3 costs nothing, so X = 0. The unstable closed loop magnifies any doubt."""
    solution = lyric.lqr(1, 1, 0.7, 0, C=-0.1, D=0.3, t=[0, 8])
    assert abs(solution.X).max() < 1e-18
    np.testing.assert_allclose(solution.K.ravel(), -1 / 3, rtol=1e-12)


@pytest.mark.release_only
@pytest.mark.parametrize("equation", ["lyapunov", "riccati", "kalman", "lqr"])
def test_a_mass_that_varies_and_the_closed_loop(equation):
    backward, g = equation == "lqr", {"lyapunov": 0, "riccati": 1}.get(equation, 1) * C.T @ C

    def gain(t, x):
        inverse = np.linalg.inv(mass(t))
        if backward:
            k = (inverse @ B).T @ x + S.T
            return k, inverse @ (A - B @ k)
        k = mass(t) @ x @ C.T + S * (equation == "kalman")
        return k, inverse @ (A - k @ C) if g.any() else inverse @ A

    def slope(t, y):
        x, phi = y.reshape(2, 3, 3)
        (k, loop), inverse = gain(t, x), np.linalg.inv(mass(t))
        if backward:
            half = x @ inverse @ A
            return -np.ravel([half + half.T + np.eye(3) - k.T @ k, phi @ loop])
        half, forcing = inverse @ A @ x, B @ B.T - k @ k.T * g.any()
        return np.ravel([half + half.T + inverse @ forcing @ inverse.T, loop @ phi])

    named = {
        "lyapunov": {"Q": B @ B.T, "X0": 1},
        "riccati": {"G": g, "C": B, "X0": 1},
        "kalman": {"C": C, "B": B, "S": S, "X0": 1},
        "lqr": {"B": B, "S": S, "Qf": 1},
    }[equation]
    solution = getattr(lyric, equation)(A, **named, E=mass, t=T, save=["X", "K", "Phi"])
    times = T[::-1] if backward else T
    exact = integrate(slope, times[[0, -1]], [np.eye(3)] * 2, t_eval=times).y.T.reshape(-1, 2, 3, 3)
    for i, (x, phi) in enumerate(exact[::-1] if backward else exact):
        e = mass(T[i]) if backward else np.eye(3)
        assert relative(e.T @ solution.X[i] @ e, x) < 1e-7
        assert relative(solution.Phi[i], phi) < 1e-7
        assert not solution.has_K or relative(solution.K[i], gain(T[i], x)[0]) < 1e-7


@pytest.mark.release_only
@pytest.mark.parametrize("n", [3, 20])
def test_phi_keeps_its_digits_as_it_decays(n):
    """From the steady state the gain is constant, so Phi is an exponential."""
    dice = np.random.default_rng(n)
    a, b = dice.normal(size=(n, n)) / n**0.5 - 2 * np.eye(n), dice.normal(size=(n, 2))
    x = scipy.linalg.solve_continuous_are(a, b, np.eye(n), np.eye(2))
    solution = lyric.lqr(a, b, Qf=x, t=[0, 20, 39, 40], save="Phi")
    plant = lyric.lyapunov(a, t=solution.t, save="Phi")
    for t, phi, own in zip(solution.t, solution.Phi, plant.Phi, strict=True):
        assert relative(phi, scipy.linalg.expm((40 - t) * (a - b @ b.T @ x))) < 1e-7
        assert relative(own, scipy.linalg.expm(t * a)) < 1e-7
    assert np.linalg.norm(solution.Phi[0]) < 1e-12


@pytest.mark.release_only
@pytest.mark.parametrize("options", [{}, {"method": "bdf2", "steps": 40}])
def test_a_singular_x_in_wild_units_has_a_factor(options):
    units = np.array([1e-8, 1, 1e8, 1])
    start = units[:, None] * [[1, 0], [1, 1], [0, 1], [0, 0]]
    a = np.pad(A, (0, 1)) * units[:, None] / units
    solution = lyric.lyapunov(a, X0=lyric.factor(start), t=T, save=["X", "L"], **options)
    for x, factor in zip(solution.X, solution.L, strict=True):
        assert not np.triu(factor, 1).any()
        root = np.sqrt(np.diag(x))
        assert (
            abs(factor @ factor.T - x) <= (0.1 if options else 1e-7) * np.outer(root, root)
        ).all()
    with pytest.raises(lyric.SolveError, match="indefinite"):
        lyric.lyapunov(A, X0=np.diag([1, -1, 1]), t=T, save="L")


def test_every_output_is_exported_and_resumed():
    whole = solve(EVERYTHING)
    assert whole["feedforward"].shape == (7, 1)
    report("export", "out.h5", "-o", "out.mat")
    report("export", "out.h5", "-o", "out.csv", "--save", "K,L")
    exported, table = (
        scipy.io.loadmat("out.mat"),
        np.genfromtxt("out.csv", delimiter=",", names=True),
    )
    for name in ("X", "K", "Phi", "L", "feedforward"):
        np.testing.assert_array_equal(
            np.moveaxis(exported[name].squeeze(), -1, 0), whole[name].squeeze()
        )
    np.testing.assert_array_equal(table["feedforward_1_1"], whole["feedforward"][:, 0])
    np.testing.assert_array_equal(table["L_2_1"], whole["L"][:, 1, 0])
    with h5py.File("out.h5", "r+") as file:
        for name in ("t", "Phi", "L", "feedforward"):
            file[name][:4] = np.nan
    report("run", "case.yaml", "-o", "out.h5", "--resume")
    for name in ("X", "K", "Phi", "L", "feedforward"):
        assert relative(load("out.h5")[name], whole[name]) < 1e-7
    assert "feedforward (1x1), Phi (2x2), L (2x2)" in program("info", "out.h5").stdout


@pytest.mark.parametrize("method", ["flow", "bdf3", "cvode"])
def test_measurements_are_resumed(method):
    config = """
equation: kalman
matrices: {A: [[0, 1], [-1, 0]], C: [1, 0], X0: 1}
time: {end: 3, outputs: 7, measurements: {every: 0.25}}
"""
    assignments = [f"solver={{method: {method}{', steps: 60' * (method == 'bdf3')}}}"]
    whole = solve(config, *assignments)
    with h5py.File("out.h5", "r+") as file:
        file["t"][-1] = file["K"][-1] = np.nan
    report("run", "case.yaml", "-o", "out.h5", "--resume", *overrides(*assignments))
    assert relative(load("out.h5")["K"], whole["K"]) < 1e-12


def test_parameters_differ_by_case_and_can_be_set():
    config = "{equation: lyapunov, parameters: {m: -1, M: 2*m}, matrices: {A: M, X0: m^2}}"
    assert solve(config, "time.end=1")["X"][-1] == pytest.approx(np.exp(-4))
    assert solve(config, "time.end=1", "parameters.m=-2")["X"][-1] == pytest.approx(4 * np.exp(-8))
    assert solve(config, "time.end=1", "parameters.M=-3")["X"][-1] == pytest.approx(np.exp(-6))
    typo = program("run", write(config), *overrides("time.end=1", "parameters.mas=2"))
    assert "no expression uses the parameter mas" in typo.stderr


def test_a_table_holds_the_samples_of_a_vector():
    Path("path.csv").write_text("0,1\n2,1\n0,-1\n")
    times = "matrices.drift={times: [0, 1, 3], interpolation: cubic, samples: "
    listed = solve(EVERYTHING, times + "[[0, 1], [2, 1], [0, -1]]}")["feedforward"]
    assert relative(solve(EVERYTHING, times + "path.csv}")["feedforward"], listed) < 1e-12


@pytest.mark.parametrize(
    ("assignments", "words"),
    [
        (["parameters.t=1"], "has a meaning already"),
        (["parameters={m: later, later: 1}"], "'later' is unknown"),
        (["parameters.m=t"], "a constant is needed"),
        (["parameters.m=0.5", "time.end=6"], "E must stay invertible"),
        (["matrices.target=[1, t]"], "target must be constant"),
        (["matrices.reference=[1, 2]"], "reference is"),
        (["matrices.E=null", "solver.storage=low_rank"], "without a reference"),
        (["matrices={A: -1, B: 1}", "solver.storage=low_rank"], "Phi, which has full rank"),
        (["solver.storage=low_rank"], "low_rank needs"),
        (["solver.method=steady"], "lyric steady"),
    ],
)
def test_what_cannot_work_is_refused(assignments, words):
    assert words in refusal(EVERYTHING, *assignments)
