"""A steady gain stabilises, and a stable plant is not taken for an unstable one."""

import warnings

import lyric
import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import scipy.sparse as sparse
from conftest import relative, seeds

pytestmark = [pytest.mark.release_only, pytest.mark.filterwarnings("error::UserWarning")]


def turning(dice, n):
    """An orthogonal band matrix that couples all states."""
    layers = []
    for first in (0, 1):
        angles = dice.uniform(0.3, 1.2, (n - first) // 2)
        blocks = [[[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]] for a in angles]
        layers.append(sparse.block_diag([[[1]]] * first + blocks + [[[1]]] * ((n - first) % 2)))
    return layers[0] @ layers[1]


def hidden_modes(dice, n, damping, coupled, unstable):
    """A plant of n/2 oscillators, and its exact gain. The cost weighs three, and others are
    unstable. X is zero but on those few, so the reference is a small equation."""
    rates = 10 ** dice.uniform(-3, 3) * np.geomspace(1, 10 ** dice.uniform(1, 4), n // 2)
    decay = rates * damping * dice.uniform(0.5, 1, n // 2)
    chosen = dice.choice(n // 2, 3 + unstable, replace=False)
    decay[chosen[3:]] *= -(10 ** dice.uniform(-2, 0, unstable))
    skew = dice.uniform(1, 4, n // 2)
    blocks = [[[-d, w * s], [-w / s, -d]] for d, w, s in zip(decay, rates, skew, strict=True)]
    a, few = sparse.block_diag(blocks, "csr"), np.ravel([2 * chosen, 2 * chosen + 1], "F")
    b, c = dice.standard_normal((n, 2)) * rates[0], np.zeros((1, n))
    c[0, few[:6]] = dice.standard_normal(6)
    x = scipy.linalg.solve_continuous_are(
        a[few][:, few].toarray(), b[few], c[:, few].T @ c[:, few], np.eye(2)
    )
    k = np.zeros((2, n))
    k[:, few] = b[few].T @ x
    turn = turning(dice, n) if coupled else sparse.eye(n)
    units = 10 ** (dice.uniform(-2, 2, n) * dice.integers(2))
    to, back = sparse.diags(units) @ turn, turn.T @ sparse.diags(1 / units)
    return to @ a @ back, to @ b, c @ back, k @ back


def gain(dice, a, b, c, **options):
    """By one of the equations that have the same solution, with or without a mass matrix."""
    mass = sparse.diags([0.2, 1, 0.1 * dice.integers(1, 3)], [-1, 0, 1], a.shape)
    kind = dice.integers(4)
    if kind == 0:
        return lyric.lqr(a, b, C=c, **options).K[0]
    if kind == 1:
        units = sparse.diags(1 / abs(b).max(axis=1))
        return lyric.lqr(mass @ units @ a, mass @ units @ b, C=c, E=mass @ units, **options).K[0]
    if kind == 2:
        return lyric.kalman(a.T, b.T, B=c.T, **options).K[0].T
    v, y = lyric.riccati(a.T, B=b, C=c.T, **options).factors(0)
    return b.T @ v @ y @ v.T


@pytest.mark.parametrize("seed", seeds(8))
@pytest.mark.parametrize(
    ("n", "damping", "coupled"),
    [(500, 0.02, False), (200, 0.02, True), (3400, 2, True)],
    ids=["modal", "by spectrum", "by Cayley transforms"],
)
def test_modes_that_the_cost_leaves_out_are_stabilised(n, damping, coupled, seed):
    dice = np.random.default_rng([n, seed])
    a, b, c, exact = hidden_modes(dice, n, damping, coupled, seed % 4)
    assert relative(gain(dice, a, b, c, storage="low_rank"), exact) < 1e-6


def test_many_unstable_modes_of_a_large_diffusion():
    """Its modes are products of sines, so six are unstable, and four of them in equal pairs."""
    side = 60
    line = sparse.diags([1, -2, 1], [-1, 0, 1], (side, side)) * (side + 1) ** 2
    a = sparse.kronsum(line, line) + 11 * np.pi**2 * sparse.eye(side**2)
    b = np.random.default_rng(3).standard_normal((side**2, 2))
    rates, sines = np.linalg.eigh(line.toarray())
    pairs = np.argwhere(np.add.outer(rates, rates) + 11 * np.pi**2 > 0)
    modes = np.transpose([np.kron(sines[:, i], sines[:, j]) for i, j in pairs])
    inputs = modes.T @ b
    x = np.linalg.inv(
        scipy.linalg.solve_continuous_lyapunov(modes.T @ a @ modes, inputs @ inputs.T)
    )
    found = lyric.lqr(a, b, C=np.zeros((1, side**2))).K[0]
    assert relative(found, b.T @ modes @ x @ modes.T) < 1e-7


def test_a_modal_model_may_be_of_any_size():
    a, b, c, exact = hidden_modes(np.random.default_rng(1), 20000, 0.002, False, 2)
    assert relative(lyric.lqr(a, b, C=c).K[0], exact) < 1e-7


def test_what_is_not_proved_gets_a_warning():
    a, b, c, exact = hidden_modes(np.random.default_rng(2), 3400, 0.002, True, 0)
    with pytest.warns(lyric.AccuracyWarning, match="not established that the steady gain stab"):
        found = lyric.lqr(a, b, C=c, rtol=1e-6).K[0]
    assert relative(found, exact) < 1e-5


@pytest.mark.parametrize("n", [600, 4000])
def test_an_unstable_zero_is_mirrored(n):
    """With R = 0 the cost can be nulled, but only by a closed loop that is not stable."""
    a = sparse.diags(-np.geomspace(1, 1e3, n))
    b, c = np.ones((n, 1)), np.zeros((1, n))
    c[0, 0] = -3
    found = lyric.lqr(a, b, R=0, C=c, D=1, storage="low_rank").K[0]
    assert relative(found, np.eye(1, n)) < 1e-7  # the zero at 2 becomes a pole at -2


def test_an_undamped_mode_that_the_cost_leaves_out_is_named():
    n = 600
    a = sparse.diags(-np.arange(n, dtype=float))
    with pytest.raises(lyric.SolveError, match="undamped"):
        lyric.lqr(a, np.ones((n, 1)), C=np.eye(1, n, 5), storage="low_rank")


@pytest.mark.parametrize("n", [100, 4000])
@pytest.mark.parametrize("backflow", [0, 1e-3])
def test_a_gain_may_be_zero_or_far_in_the_tail(n, backflow):
    a = sparse.diags([3, -3.2, backflow], [-1, 0, 1], (n, n))
    found = lyric.lqr(a, np.eye(n, 1, 1 - n), C=np.eye(1, n, 3), storage="low_rank")
    exact = scipy.linalg.solve_continuous_lyapunov(
        a.tocsr()[:30, :30].toarray().T, -np.diag(np.eye(30)[3])
    )
    assert relative(found.submatrix(0, slice(30)), exact) < 1e-7
    assert abs(found.K).max() < 1e-13 * found.norm[0]


@pytest.mark.parametrize("order", [2, 5, 8, 16])
@pytest.mark.parametrize("corner", [1e-4, 1, 6e3, 1e6])
@pytest.mark.parametrize("turned", [False, True])
def test_a_filter_in_companion_form_is_stable(order, corner, turned):
    """The variance of a Butterworth filter's output has a closed form."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        top, bottom = scipy.signal.butter(order, corner, analog=True)
    a, b, c = scipy.linalg.companion(bottom), np.eye(order, 1), top * np.eye(1, order, order - 1)
    a, b, c = (a.T, c.T, b.T) if turned else (a, b, c)
    variance = c @ lyric.lyapunov(a, B=b).X[0] @ c.T
    assert relative(variance, corner / (2 * order * np.sin(np.pi / (2 * order)))) < 1e-9
