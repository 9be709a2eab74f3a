"""The phi-functions in low rank."""

import math

import lyric
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from conftest import load, relative, report, seeds
from conftest import lyric as program
from scipy.special import hyp1f1

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def chain(n, rate, wind):
    return rate * scipy.sparse.diags([1 + wind, -2, 1 - wind], [-1, 0, 1], (n, n))


def by_modes(n, rate, wind, thin, order, t):
    """A diagonal scaling makes the chain symmetric, with sines as its modes."""
    k = np.arange(1, n + 1)
    scaling = np.sqrt((1 + wind) / (1 - wind)) ** k[:, None]
    sines = np.sin(np.outer(k, k) * np.pi / (n + 1)) * np.sqrt(2 / (n + 1))
    values = t * rate * (2 * np.sqrt(1 - wind**2) * np.cos(k * np.pi / (n + 1)) - 2)
    z, weights, modes = values[:, None] + values, sines @ (thin / scaling), scaling * sines
    factors = hyp1f1(1, order + 1, z) / math.factorial(order) if order else np.exp(z)
    return modes @ (factors * (weights @ weights.T)) @ modes.T


@pytest.mark.release_only
@pytest.mark.parametrize("seed", seeds(8))
def test_factors_agree_with_the_modes_of_a_chain(seed):
    dice = np.random.default_rng([8, seed])
    n, order = dice.choice([3, 40, 300]), [0, 1, 2, 3, 4, 7, 12, 20][seed % 8]
    t, rtol = 10 ** dice.uniform(-6, 6), 10 ** dice.uniform(-10, -4)
    rate, wind = 10 ** dice.uniform(-2, 0 if n < 300 else 4) / t, dice.uniform(-1, 1) / n
    t *= dice.choice([1, 1, 1, -1, 0]) if rate * t < 1 else 1
    thin = dice.standard_normal((n, dice.integers(1, 4))) * 10 ** dice.uniform(-20, 20)
    v, y = lyric.phi_factors(chain(n, rate, wind), thin, order, t, rtol)
    assert relative(v @ y @ v.T, by_modes(n, rate, wind, thin, order, t)) < 10 * rtol
    np.testing.assert_allclose(v.T @ v, np.eye(len(y)), atol=1e-12)
    assert len(y) < 200


@pytest.mark.release_only
def test_the_matrix_may_be_dense_or_a_number_and_the_factor_a_vector_or_zero():
    for a in ([[0, 1], [-2, -3]], -1.5):
        v, y = lyric.phi_factors(a, [1, 2], 2)
        assert relative(v @ y @ v.T, lyric.phi(a, [[1, 2], [2, 4]], 2)) < 1e-7
    v, y = lyric.phi_factors(-1, [0, 0], 3)
    assert not (v @ y @ v.T).any()


@pytest.mark.release_only
@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"A": np.eye(3)}, "must be 2x2"),
        ({"A": np.nan}, "A.*NaN"),
        ({"L": [1, np.inf]}, "L.*Inf"),
        ({"order": 21}, "order"),
        ({"rtol": 0}, "rtol"),
    ],
)
def test_bad_arguments_are_refused(given, words):
    with pytest.raises(ValueError, match=words):
        lyric.phi_factors(**{"A": -1, "L": [1, 2], "order": 1} | given)


def test_the_program_writes_factors():
    thin = np.eye(60, 2)
    scipy.io.mmwrite("A.mtx", chain(60, 5, 0.01))
    np.savetxt("L.txt", thin)
    command = ["phi", "A.mtx", "L.txt", "--order", 3, "--time", 0.5, "-o", "phi.h5"]
    assert "add --factor" in program(*command, status=2).stderr
    program(*command, "--factor", "--rtol", 1e-3)
    summary, found = report(*command, "--factor"), load("phi.h5")
    assert found["V"].shape == (60, summary["dimension"]) and summary["error_estimate"] < 1e-7
    exact = by_modes(60, 5, 0.01, thin, 3, 0.5)
    assert relative(found["V"] @ found["Y"] @ found["V"].T, exact) < 1e-7
