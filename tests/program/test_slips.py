"""Input that is likely a slip gets a warning or a refusal that says what to write."""

import lyric
import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from conftest import lyric as program
from conftest import refusal, relative, report, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
A, B, C = np.array([[0.0, 1], [-2, -1]]), np.array([[0.0], [1]]), np.array([[1.0, 0.5]])
T = np.linspace(0, 120, 1201)
FILTER = "{equation: kalman, matrices: {A: -1, C: 1}, time: {end: 10, measurements: {every: 3}}}"


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"t": T, "measurements": 5}, "one reading"),
        ({"t": T, "measurements": T + 1.7e9}, "no measurement lies in"),
        ({"t": T, "measurements": np.cumsum(np.diff(T) * 0 + 0.1)}, "only by rounding"),
        ({"t": 1.7e9 + T, "measurements": np.cumsum([1.7e9] + [0.1] * 1200)}, "only by rounding"),
        ({"t": T[:3], "R": -25}, r"R\(1,1\) is negative"),
        ({"t": T[:3], "Q": lambda t: np.diag([1, t - 1])}, r"Q\(2,2\) is negative"),
        ({"t": T[:3], "X0": np.diag([1, -1])}, r"X0\(2,2\) is negative"),
        ({"X0": 1}, "X0 has no effect"),
        ({"method": "bdf2"}, "method has no effect"),
        ({"steps": 10}, "steps has no effect"),
    ],
)
def test_a_warning(given, words):
    with pytest.warns(UserWarning, match=words) as caught:
        lyric.kalman(A, C, **given)
    assert [(w.category, w.filename) for w in caught] == [(UserWarning, __file__)]


def test_what_is_meant_gets_none():
    stamps = 1.7e9 + np.sort(np.random.default_rng(0).uniform(0, 120, 5000))
    assert lyric.kalman(A, C, t=1.7e9 + T, measurements=stamps).complete
    assert lyric.kalman(A, C, t=[0, 5 - 1e-9, 5, 6], measurements=[5]).K[2].any()
    assert lyric.kalman(A, C, X0=0).complete


@pytest.mark.parametrize(
    ("command", "assignment", "words"),
    [
        ("run", "time.measurements=5", "{every: h}"),
        ("run", "time.measurements={every: 11}", "no measurement"),
        ("run", "model=sampled.npz", "holds dt"),
        ("steady", "matrices.X0=2", "X0 has no effect"),
    ],
)
def test_a_warning_of_the_program(command, assignment, words):
    np.savez("sampled.npz", dt=0.1)
    more = ["--set", "time=null"] * (command == "steady")
    message = program(command, write(FILTER), "--quiet", "--set", assignment, *more).stderr
    assert message.startswith("case.yaml:")
    assert words in message


def test_the_summary_counts_the_readings():
    done = program("run", write(FILTER))
    assert "3 readings" in done.stdout
    assert "warning" not in done.stderr
    assert report("run", "case.yaml", "--force")["readings"] == 3


def test_a_system_gives_its_matrices():
    system = scipy.signal.StateSpace(A, B, C, 0)
    covariance = scipy.linalg.solve_continuous_are(A.T, C.T, 2 * B @ B.T, 3)
    for found in (
        lyric.kalman(system, 2, 3),
        lyric.kalman(system, Q=2, R=3),
        lyric.kalman(system, 2, R=3),
    ):
        assert relative(found.X[0], covariance) < 1e-12
    gramian = scipy.linalg.solve_continuous_lyapunov(A, -B @ B.T)
    assert relative(lyric.lyapunov(system).X[0], gramian) < 1e-12


def test_the_output_of_a_system_has_its_feedthrough():
    system = scipy.signal.StateSpace(A, B, C, 2)
    with_d = scipy.linalg.solve_continuous_are(A, B, C.T @ C, 5, s=2 * C.T)
    assert relative(lyric.lqr(system, C=system.C).X[0], with_d) < 1e-12
    without = scipy.linalg.solve_continuous_are(A, B, C.T @ C, 1)
    assert relative(lyric.lqr(system, C=system.C, D=0).X[0], without) < 1e-12
    with pytest.warns(UserWarning, match="system's D"):
        lyric.kalman(system)


MASKED = np.ma.masked_equal([1.0, -999], -999)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lyric.lqr(scipy.signal.TransferFunction(1, [1, 1])), "transfer function"),
        (lambda: lyric.kalman(scipy.signal.StateSpace(A, B, C, 0, dt=1)), "discrete time"),
        (lambda: lyric.riccati(scipy.signal.StateSpace(A, B, C, 0), 1), "not a system"),
        (lambda: lyric.lqr("plant.mat", B), "load a file first"),
        (lambda: lyric.lqr([[0, 1], MASKED], B), "A has masked entries"),
        (lambda: lyric.lqr(lambda t: (MASKED, MASKED), B, t=T), "A has masked entries"),
        (lambda: lyric.samples([0, 1], [[MASKED], [MASKED]]), "values has masked entries"),
        (lambda: lyric.lqr(A, B, qf=1), "mean Qf"),
        (lambda: lyric.lqr(A, B, N=B), "mean S"),
        (lambda: lyric.kalman(A, C, P0=1), "mean X0"),
        (lambda: lyric.kalman(A, C, measurement=[1]), "mean measurements"),
        (lambda: lyric.lqr(A, B, C=np.eye(2), reference=np.ones((2, 9))), "because C is"),
    ],
)
def test_a_refusal(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_refusal_of_the_program():
    given = (
        "{equation: lqr, matrices: {A: [[1]], B: 1, C: [[1]], reference: [[1, 2]]}, time: {end: 1}}"
    )
    assert "because C is" in refusal(given)
