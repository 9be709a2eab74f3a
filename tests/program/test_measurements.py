"""The filter with measurements at instants."""

from fractions import Fraction

import lyric
import numpy as np
import pytest
import scipy.linalg
from conftest import refusal, relative, solve
from scipy.integrate import solve_ivp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
A, B = np.array([[0, 1, 0], [-2, -0.3, 1], [0, 0, -0.5]]), np.array([[0], [0.5], [1]])
C, R = np.array([[1, 0, 0], [0.5, 1, 0]]), np.array([[0.1, 0.02], [0.02, 0.3]])
E = np.array([[2, 0.5, 0], [0, 1, 0], [0.3, 0, 4]])
CONFIG = """
equation: kalman
matrices: {A: 0, C: 1, Q: 0, X0: 1}
time: {end: 0.9, outputs: [0, 0.3, 0.5, 0.9], measurements: {every: 0.1}}
"""


def by_hand(a, c, e, times, readings):
    """X, K and Phi at each of the times, from X0 = I."""

    def slope(t, y):
        x, phi = y.reshape(2, 3, 3)
        drift, noise = np.linalg.solve(e(t), a(t)), np.linalg.solve(e(t), B)
        return np.ravel([drift @ x + x @ drift.T + noise @ noise.T, drift @ phi])

    x, phi, now, found = np.eye(3), np.eye(3), times[0], {}
    for t in sorted({*times, *(r for r in readings if times[0] <= r <= times[-1])}):
        if t > now:
            run = solve_ivp(slope, (now, t), np.ravel([x, phi]), "DOP853", rtol=1e-13, atol=1e-16)
            x, phi = run.y[:, -1].reshape(2, 3, 3)
        k = x @ c(t).T @ np.linalg.inv(c(t) @ x @ c(t).T + R) * (t in readings)
        x, phi, now = x - k @ c(t) @ x, phi - k @ c(t) @ phi, t
        found[t] = x, e(t) @ k, phi
    return zip(*(found[t] for t in times), strict=True)


@pytest.mark.release_only
@pytest.mark.parametrize("varying", ["", "A", "C", "E"])
@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({}, 1e-7),
        ({"method": "exprk4", "steps": 90}, 1e-6),
        ({"method": "bdf3", "steps": 900}, 1e-4),
        ({"method": "cvode", "rtol": 1e-10}, 1e-6),
        ({"method": "radau"}, 1e-6),
    ],
)
def test_against_a_loop_by_hand(varying, options, tolerance):
    constant = {"A": A, "C": C, "E": E}
    functions = {
        name: lambda t, m=m, swing=0.4 * (name == varying): m + swing * np.sin(t) * m**2 / 4
        for name, m in constant.items()
    }
    given = constant | {name: functions[name] for name in varying}
    times, readings = [1, 1.5, 2, 2.1, 4], [0.5, 1, 1.2, 2, 2.001, 3, 4, 7]
    named = {"B": B, "R": R, "X0": 1, "measurements": readings, "save": ["X", "K", "Phi"]}
    solution = lyric.kalman(**given, **named, t=times, **options)
    exact = by_hand(*functions.values(), times, readings)
    for found, wanted in zip((solution.X, solution.K, solution.Phi), exact, strict=True):
        for one, other in zip(found, wanted, strict=True):
            assert np.linalg.norm(one - other) <= tolerance * np.linalg.norm(other)


def test_times_in_a_config_meet_outputs_despite_rounding():
    found = solve(CONFIG)
    np.testing.assert_allclose(found["X"].ravel(), [1, 1 / 4, 1 / 6, 1 / 10], rtol=1e-14)
    np.testing.assert_allclose(found["K"].ravel(), [0, 1 / 4, 1 / 6, 1 / 10], rtol=1e-14)
    np.testing.assert_array_equal(solve(CONFIG, "time.measurements=[]")["X"].ravel(), 1)
    np.savetxt("when.txt", [0, 0.4])
    assert list(solve(CONFIG, "time.measurements=when.txt")["K"].ravel()) == [0.5, 0, 0, 0]


@pytest.mark.parametrize(
    ("assignments", "words"),
    [
        (["time.measurements=[0.2, 0.1]"], "must ascend"),
        (["time.measurements.every=0"], "must be positive"),
        (["matrices.S=0.1"], "continuous noises"),
        (["solver.storage=low_rank"], "continuous sensor"),
        (["equation=lqr", "matrices={A: 0, B: 1}"], "only equation kalman"),
    ],
)
def test_what_cannot_work_is_refused(assignments, words):
    assert words in refusal(CONFIG, *assignments)


@pytest.mark.release_only
@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize(("prior", "noise"), [(1e6, 1e-6), (1e12, 1e-8)])
def test_a_huge_prior_and_a_precise_sensor(prior, noise, varying):
    """The reference is exact, in fractions."""
    chain, c = np.eye(3, k=1), np.array([1, 3, -2])
    a = (lambda t: chain) if varying else chain
    times = np.arange(6.0)
    solution = lyric.kalman(a, c, 0, noise, X0=prior, t=times, measurements=times[1:])
    step = np.array([[1, 1, Fraction(1, 2)], [0, 1, 1], [0, 0, 1]])
    x = np.diag([Fraction(prior)] * 3)
    for found, gain in zip(solution.X[1:], solution.K[1:], strict=True):
        x = step @ x @ step.T
        k = x @ c / (c @ x @ c + Fraction(noise))
        x = x - np.outer(k, c @ x)
        root = np.sqrt(np.diag(x).astype(float))
        assert abs((found - x.astype(float)) / np.outer(root, root)).max() < 1e-7
        assert relative(gain.ravel(), k.astype(float)) < 1e-7
        assert np.linalg.eigvalsh(found / np.outer(root, root))[0] > -(1e-7 if varying else 1e-14)


@pytest.mark.release_only
def test_the_errors_of_a_simulated_filter_have_that_covariance():
    h, count, dice = 0.4, 40000, np.random.default_rng(5)
    times = h * np.arange(6)
    solution = lyric.kalman(A, C, R=R, B=B, X0=1, t=times, measurements=times[1:])
    blocks = scipy.linalg.expm(h * np.block([[-A, B @ B.T], [0 * A, A.T]]))
    step = blocks[3:, 3:].T
    state, estimate = dice.normal(size=(3, count)), np.zeros((3, count))
    for x, k in zip(solution.X[1:], solution.K[1:], strict=True):
        state = step @ state + dice.multivariate_normal([0] * 3, step @ blocks[:3, 3:], count).T
        reading = C @ state + dice.multivariate_normal([0, 0], R, count).T
        estimate = step @ estimate
        estimate += k @ (reading - C @ estimate)
        assert relative(np.cov(state - estimate), x) < 4 * np.sqrt(2 / count)


@pytest.mark.release_only
def test_denser_readings_approach_the_continuous_filter():
    continuous = lyric.kalman(A, C, R=R, B=B, X0=1, t=[0, 2]).X[-1]
    gaps = []
    for count in (200, 2000, 20000):
        readings = np.linspace(0, 2, count + 1)[1:]
        found = lyric.kalman(A, C, R=R * count / 2, B=B, X0=1, t=[0, 2], measurements=readings)
        gaps.append(relative(found.X[-1], continuous))
    np.testing.assert_allclose(np.divide(gaps[:-1], gaps[1:]), 10, rtol=0.05)


@pytest.mark.release_only
def test_between_the_records_x_jumps():
    solution = lyric.kalman(0, 1, 0, X0=1, t=[0, 3], measurements=[1, 2])
    np.testing.assert_allclose(solution.X_at([1 - 1e-9, 1, 2.5]).ravel(), [1, 1 / 2, 1 / 3], 1e-9)


@pytest.mark.parametrize("a", [[[0, 1], [0, 0]], lambda t: [[0, 1], [0, 0]]])
def test_a_state_that_is_read_without_noise_has_no_variance_and_no_warning(a):
    """The variance of the speed then obeys a recursion of its own."""
    t, speed = np.arange(1.0, 6), [1000]
    found = lyric.kalman(a, [1, 0], 9, 0, B=[0, 1], X0=np.diag([1, 1000]), t=t, measurements=t)
    for _ in t[1:]:
        speed.append(speed[-1] + 9 - (speed[-1] + 4.5) ** 2 / (speed[-1] + 3))
    np.testing.assert_allclose(found.X, [np.diag([0, v]) for v in speed], rtol=1e-7, atol=1e-20)


@pytest.mark.parametrize("seed", range(4))
def test_more_sensors_than_states_after_a_diffuse_prior(seed):
    """Against the information filter, which such a prior suits."""
    dice, t = np.random.default_rng(seed), np.arange(81) / 8
    c = scipy.linalg.block_diag(*[np.c_[dice.standard_normal((9, 3)), np.ones(9)]] * 2)
    a, q, r = np.eye(8, k=4), np.repeat([1e-3, 9], 4), np.repeat([25, 0.01], 9)
    prior = np.repeat([1e16, 100], 4)
    found = lyric.kalman(a, c, np.diag(q), np.diag(r), X0=np.diag(prior), t=t, measurements=t)
    step, information = np.eye(8) + a / 8, np.diag(1 / prior)
    noise = np.diag(q) / 8 + (a * q + (a * q).T) / 128 + (a * q) @ a.T / 1536
    for x in found.X:
        exact = np.linalg.inv(information + c.T / r @ c)
        information = np.linalg.inv(step @ exact @ step.T + noise)
        assert relative(x, exact) < 1e-7


@pytest.mark.parametrize("seed", range(12))
def test_readings_whose_gaps_span_many_time_scales(seed):
    """Against a loop of Van Loan's exponentials, in other units."""
    dice, n = np.random.default_rng(seed), 1 + 3 * (seed % 5)
    chain = seed % 3 == 0
    a = np.eye(n, k=1) if chain else dice.standard_normal((n, n)) / n**0.5 - 0.5 * np.eye(n)
    b, c = dice.standard_normal((n, n)), dice.standard_normal((n, n))
    t, x, exact = np.cumsum(10 ** dice.uniform(-6, 0.7, 60)), np.eye(n), []
    for h in np.diff(t, prepend=t[0]):
        blocks = scipy.linalg.expm(h * np.block([[-a, b @ b.T], [0 * a, a.T]]))
        step = blocks[n:, n:].T
        x = np.linalg.inv(np.linalg.inv(step @ (x @ step.T + blocks[:n, n:])) + c.T @ c)
        exact.append(x)
    u = 10 ** dice.uniform(-4, 4, (n, 1))
    found = lyric.kalman(
        u * a / u.T, c / u.T, B=u * b, X0=np.diag(u[:, 0] ** 2), t=t, measurements=t
    )
    assert max(map(relative, found.X / (u * u.T), exact)) < 1e-7
