"""Functions of time as users have them: with pulses, with noise and with many kinks."""

import warnings

import lyric
import numpy as np
import pytest
from conftest import Clock, relative, seeds
from scipy.integrate import solve_ivp
from scipy.special import erf

pytestmark = [pytest.mark.release_only, pytest.mark.filterwarnings("error::UserWarning")]


@pytest.mark.parametrize("seed", seeds(40))
def test_a_pulse_is_seen_beside_anything_larger(seed):
    """With A = 0, X is the integral of Q. The pulse may also lie in the entry that moves."""
    dice = np.random.default_rng([1, seed])
    n, clock = dice.choice([1, 2, 5, 30]), Clock(dice)
    sizes, turns = 10 ** dice.uniform(-6, 6, n), dice.uniform(0.1, 6, n) * dice.integers(2)
    slopes, own = dice.uniform(0, 1, n), np.eye(n)[dice.integers(n)]
    peak, width, height = (
        dice.uniform(0.1, 0.9),
        10 ** dice.uniform(-2.7, -1.5),
        10 ** dice.uniform(-3, 2),
    )
    floor = np.where(own, dice.choice([0, 1, 1]), 1)

    def q(s):
        pulse = own * height * np.exp(-(((s - peak) / width) ** 2))
        return np.diag(sizes * (floor * (2 + slopes * s + np.cos(turns * s)) + pulse))

    area = height * width * np.sqrt(np.pi) / 2 * (erf((1 - peak) / width) + erf(peak / width))
    exact = sizes * (1 + floor * (2 + slopes / 2 + np.sinc(turns / np.pi)) + own * area)
    x = lyric.lyapunov(np.zeros((n, n)), clock.rate(q), X0=np.diag(sizes), t=clock.times([0, 1])).X
    np.testing.assert_allclose(np.diag(x[1]), exact, rtol=1e-7)


class Plant:
    """x' = M tanh(x) + g(x) u along a path, with a fast state in a third of the draws."""

    def __init__(self, dice):
        self.n = n = dice.integers(1, 6)
        self.m = dice.standard_normal((n, n)) * dice.uniform(1, 5)
        self.damping = np.eye(n)[0] * dice.choice([1, 1, 3000])
        self.b, self.turns = dice.standard_normal(n), dice.uniform(1, 8, n + 1)
        self.units = 10 ** dice.uniform(-3, 3, n)

    def slope(self, points):
        x, u = points[:, :-1], points[:, -1:]
        return np.tanh(x) @ self.m.T - self.damping * x + self.b * (2 + np.cos(x)) * u

    def jacobians(self, s, step, central=True):
        """[A B], by differences. An imaginary step makes them exact."""
        point, steps = np.sin(self.turns * s + 1), step * np.eye(self.n + 1)
        change = self.slope(point + steps) - self.slope(point - steps * central)
        return np.real(change / (step * (1 + central))).T

    def exact(self, jacobians, stops):
        """K at the ascending stops, between which the Jacobians are smooth."""
        n, x, gains = self.n, np.eye(self.n), []

        method = "LSODA" if len(stops) == len(OUTPUTS) else "DOP853"  # which starts anew quickly

        def backward(s, flat):
            ab, x = jacobians(s), flat.reshape(n, n)
            k = ab[:, n:].T @ x
            return (k.T @ k - ab[:, :n].T @ x - x @ ab[:, :n] - np.eye(n)).ravel()

        for end, start in zip(stops[::-1], [*stops[-2::-1], None], strict=True):
            gains.insert(0, jacobians(end)[:, n:].T @ x / self.units)
            if start is not None:
                found = solve_ivp(backward, [end, start], x.ravel(), method, rtol=1e-12, atol=1e-14)
                x = found.y[:, -1].reshape(n, n)
        return gains

    def solve(self, jacobians, clock, outputs):
        """In other units and times. Also gives the count of calls, and any warning."""
        n, u, self.calls = self.n, self.units, 0

        def counted(s):
            self.calls += 1
            return u[:, None] * jacobians(s)

        a, b = clock.rate(lambda s: counted(s)[:, :n] / u), clock.rate(lambda s: counted(s)[:, n:])
        weight, t = np.diag(u**-2), clock.times(outputs)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            solution = lyric.lqr(a, b, weight / clock.length, 1 / clock.length, Qf=weight, t=t)
        return solution, self.calls, "".join(str(w.message) for w in caught)


OUTPUTS = np.linspace(0, 1, 5)


# The last draw is stiff and at Unix time, where steps of a few doubles of t see only noise.
@pytest.mark.parametrize("seed", dict.fromkeys([*seeds(4), 2005]))
def test_noise_costs_little_and_is_named_if_it_limits_the_accuracy(seed):
    dice = np.random.default_rng([2, seed])
    plant, clock, step = Plant(dice), Clock(dice), 10 ** dice.uniform(-10, -6)

    def smooth(s):
        return plant.jacobians(s, 1e-30j)

    noisy = [
        lambda s: plant.jacobians(s, step),
        lambda s: plant.jacobians(s, min(step, 1e-9), central=False),
        lambda s: smooth(s).astype(np.float32),
        lambda s: plant.jacobians(s, step) if 0.3 < s < 0.45 else smooth(s),
    ][seed % 4]

    def only_in_a(s):
        return np.hstack([noisy(s)[:, :-1], smooth(s)[:, -1:]])

    # Noise in B is in the gain itself, so only the cost can be checked with it.
    _, usual_calls, _ = plant.solve(smooth, clock, OUTPUTS)
    solution, calls, _ = plant.solve(noisy, clock, OUTPUTS)
    assert calls < 10 * usual_calls
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert np.isfinite(solution.K_at(clock.times(dice.random(5)))).all()
    assert plant.calls < 100 * usual_calls
    solution, _, warning = plant.solve(only_in_a, clock, OUTPUTS)
    errors = np.array(list(map(relative, solution.K, plant.exact(smooth, OUTPUTS))))
    assert max(errors) < 1e-7 or "A has noise of about" in warning
    assert max(errors) < 10 * max(solution.error)
    assert not warning or max(errors) > 1e-10


@pytest.mark.parametrize("seed", seeds(4))
def test_a_log_that_is_interpolated_has_a_kink_at_each_sample(seed):
    dice = np.random.default_rng([3, seed])
    plant, clock = Plant(dice), Clock(dice)
    count, quantum = 4 * int(10 ** dice.uniform(0.5, 2.7)), 10 ** dice.uniform(-5, -2)
    stamps = np.linspace(0, 1, count + 1)
    log = quantum * np.round(np.sin(plant.turns[0] * stamps) / quantum)
    first, change = plant.jacobians(0, 1e-30j), dice.standard_normal((plant.n, plant.n + 1))
    change[:, -1] *= dice.integers(2)

    def jacobians(s):
        return first + change * np.interp(s, stamps, log)

    solution, _, warning = plant.solve(jacobians, clock, OUTPUTS)
    errors = np.array(
        list(map(relative, solution.K, plant.exact(jacobians, stamps)[:: count // 4]))
    )
    assert not warning
    assert max(errors) < 1e-7
    assert (errors < 10 * solution.error + 1e-10).all()
