"""Gradients against differences of SciPy's solutions, and against closed forms."""

import pickle

import lyric
import numpy as np
import plants
import pytest
import scipy.interpolate
import scipy.linalg
import scipy.optimize
from conftest import SHARED, relative, seeds

pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.release_only]
SYMMETRIC = ("Q", "R", "G", "X0", "Qf")
KNOTS = np.array([0, 0.375, 1, 1.25, 2])


def slope_along(function, step=2e-4):
    """Of the fourth order."""
    near, far = (function(k * step) - function(-k * step) for k in (1, 2))
    return (8 * near - far) / (12 * step)


def direction(dice, name, values):
    change = dice.normal(size=np.shape(values)) * values
    return (change + change.swapaxes(-1, -2)) / 2 if name in SYMMETRIC else change


def check(dice, found, given, total):
    """Along one direction that moves all the matrices."""
    changes = {name: direction(dice, name, given[name]) for name in found}
    terms = [np.sum(found[name] * change) for name, change in changes.items()]
    slope = slope_along(lambda h: total(given | {k: given[k] + h * v for k, v in changes.items()}))
    assert abs(sum(terms) - slope) <= 1e-6 * np.abs(terms).sum() + 1e-9


def weights_for(dice, solution, names=("X", "K", "feedforward")):
    sizes = {name: abs(getattr(solution, name)) for name in names if solution.has(name)}
    return {name: dice.normal(size=m.shape) / (m.max() or 1) for name, m in sizes.items()}


def weighted(weights, records):
    return sum(np.sum(w * [record[name] for record in records]) for name, w in weights.items())


def curve(kind, values):
    if kind == "cubic":
        return scipy.interpolate.CubicSpline(KNOTS, values)
    return scipy.interpolate.interp1d(KNOTS, values, axis=0, fill_value="extrapolate")


@pytest.mark.parametrize("seed", seeds(18))
def test_plants_that_vary(seed):
    """Of the matrices that vary, some are functions and the others samples."""
    dice = np.random.default_rng([30, seed])
    task = ["lqr", "hold", "dlqr", "kalman", "readings", "dkalman"][seed % 6]
    plant = plants.regulator(dice) if seed % 6 < 3 else plants.estimator(dice, task == "readings")
    plant = plants.frozen(plant, ["E"]) if task[0] == "d" else plant
    t = np.arange(3.0) if task[0] == "d" else np.union1d(KNOTS, plants.times(dice, 1))
    kinds = {
        k: dice.choice(["linear", "cubic"])
        for k, m in plant.items()
        if callable(m) and dice.random() < 0.7
    }
    given = plant | {name: np.array([plant[name](0.1 * s) for s in KNOTS]) for name in kinds}
    solver = getattr(lyric, {"hold": "lqr", "readings": "kalman"}.get(task, task))
    more = {"hold": {"hold": t[:-1]}, "readings": {"measurements": t[1::2]}}.get(task, {})
    solution = solver(
        **given | {k: lyric.samples(KNOTS, given[k], kind) for k, kind in kinds.items()},
        t=t,
        **more,
    )
    weights = weights_for(dice, solution)
    exact = {
        "lqr": lambda p: plants.exact_regulator(p, t),
        "hold": lambda p: plants.exact_sampled_regulator(p, t, plants.held_step),
        "dlqr": lambda p: plants.exact_sampled_regulator(p, t, plants.discrete_step),
        "kalman": lambda p: plants.exact_estimator(p, t, None),
        "readings": lambda p: plants.exact_estimator(p, t, t[1::2]),
        "dkalman": lambda p: plants.exact_discrete_estimator(p, t),
    }[task]
    found = solution.gradient(**weights)
    assert found.keys() == {name for name, m in given.items() if not callable(m)}
    check(
        dice,
        found,
        given,
        lambda p: weighted(weights, exact(p | {k: curve(kind, p[k]) for k, kind in kinds.items()})),
    )


@pytest.mark.parametrize("seed", seeds(24))
def test_other_units_and_unix_time_change_no_sensitivity(seed):
    dice = np.random.default_rng([31, seed])
    equation, t = ["lqr", "kalman"][seed % 2], plants.times(dice, 3)
    plant = plants.estimator(dice, True) if seed % 2 else plants.regulator(dice)
    plant = plants.frozen(plant) if seed % 4 > 1 else plant
    n, p = plants._At(plant, 0).c.shape[::-1]
    times, data = np.sort(dice.integers(0, 17, 9)) / 8, dice.normal(size=(9, p))
    if seed % 2:
        plant |= {"drift": plants._general(dice, n, 1), "initial_state": dice.normal(size=(n, 1))}
    weight, sensitivities = dice.normal(size=(len(t), n, n)), []
    for look in (plants.Disguise(np.ones(n), 1, 0), plants.Disguise.draw(dice, n)):
        given = look.matrices(plant, equation, True)
        more = {"measurements": look.time(times), "data": data} if seed % 2 else {}
        solution = getattr(lyric, equation)(**given, t=look.time(t), **more)
        found = solution.gradient(X=look.undo("X", weight, equation), log_likelihood=seed % 2)
        sensitivities.append(np.concatenate([[1], *((found[k] * given[k]).ravel() for k in found)]))
    assert relative(*sensitivities) < 1e-6


@pytest.mark.parametrize("seed", seeds(20))
def test_steady_states_and_likelihoods(seed):
    """Against differences of lyric's own solutions, which other tests hold to their references."""
    dice = np.random.default_rng([32, seed])
    equation, more = [
        ("lqr", {}), ("lqr", {"hold": lyric.every(0.3)}), ("dlqr", {}),
        ("kalman", {"t": [0, 1, 2], "measurements": [0, 0.3, 0.3, 1.7]}),
        ("dkalman", {"t": [0, 2, 3]}),
    ][seed % 5]  # fmt: skip
    given = plants.frozen(
        plants.estimator(dice, equation == "kalman") if more.get("t") else plants.regulator(dice)
    )
    n, p = given["C"].shape[::-1]
    if more.get("t"):
        more["data"] = np.where(dice.random((4, p)) < 0.3, np.nan, dice.normal(size=(4, p)))
        given |= {"drift": dice.normal(size=n), "initial_state": dice.normal(size=n)}
        given["A"] = (lambda s, a=given["A"]: a * np.cos(s)) if seed % 2 else given["A"]
    else:
        given = {name: m for name, m in given.items() if name not in ("Qf", "target")}
    solver = getattr(lyric, equation)
    solution = solver(**given, **more)
    weights = weights_for(dice, solution) | ({"log_likelihood": 1} if "data" in more else {})

    def total(moved):
        other = solver(**moved, **more, rtol=1e-12)
        return sum(np.sum(w * getattr(other, name)) for name, w in weights.items())

    check(dice, solution.gradient(**weights), given, total)


@pytest.mark.parametrize("end", [0.5, 1e6])
def test_a_scalar_riccati_equation_in_any_form(end):
    """x' = q − g x² has x = √(q/g) tanh(√(q g) t)."""
    q, g = 2.0, 3.0
    root, slow = np.tanh(np.sqrt(q * g) * end), end * (1 - np.tanh(np.sqrt(q * g) * end) ** 2)
    of_q, of_g = root / (2 * np.sqrt(q * g)) + slow / 2, q / g * (slow - root / np.sqrt(q * g)) / 2
    weight = np.array([np.zeros((2, 2)), np.eye(2)])
    found = lyric.riccati(np.zeros((2, 2)), g, q, t=[0, end]).gradient(X=weight)
    np.testing.assert_allclose([found["Q"], found["G"]], [2 * of_q, 2 * of_g], rtol=1e-7)
    assert np.shape(found["Q"]) == ()
    found = lyric.riccati(0, B=[g**0.5], C=[[q**0.5]], t=[0, end]).gradient(X=weight[:, :1, :1])
    np.testing.assert_allclose(
        [found["C"][0, 0], found["B"][0]], [2 * q**0.5 * of_q, 2 * g**0.5 * of_g], rtol=1e-7
    )


def test_an_unstable_mode_that_the_cost_leaves_out():
    """Its X is 2 a r / b², at any horizon from there."""
    for t, more in ((None, {}), ([0, 40], {"Qf": 6.0})):
        solution = lyric.lqr(3.0, 1.0, 0.0, 1.0, t=t, **more)
        found = solution.gradient(X=np.eye(len(solution), 1)[..., None])
        np.testing.assert_allclose([found[k] for k in "ABR"], [2, -12, 6], rtol=1e-7)


def test_a_stiff_plant_that_varies():
    """Over a long time, the gradient for Q of the last trace is that of the steady state."""
    a = 1e3 * (np.eye(6, k=1) + np.eye(6, k=-1)) - np.diag(np.geomspace(2e3, 1e7, 6))
    solution = lyric.lyapunov(lambda t: a * (1 + np.exp(-40 * t)), np.eye(6), t=[0, 1])
    found = solution.gradient(X=[np.zeros((6, 6)), np.eye(6)])
    assert relative(found["Q"], scipy.linalg.solve_continuous_lyapunov(a.T, -np.eye(6))) < 1e-6


@pytest.mark.parametrize("prior", 10.0 ** np.arange(0, 20, 3))
def test_a_vague_prior_gives_the_right_gradient_or_a_warning(prior, recwarn):
    """Two readings of the position give the variances r and 2 r + q / 3."""
    plant = {"A": [[0, 1], [0, 0]], "B": [0, 1], "C": [1, 0], "Q": 1.0, "R": 1.0, "X0": prior * 1e7}
    solution = lyric.kalman(**plant, t=[0, 1], measurements=[0, 1])
    recwarn.clear()
    found = solution.gradient(X=[np.zeros((2, 2)), np.eye(2)])
    assert np.allclose([found["Q"], found["R"]], [1 / 3, 3], rtol=1e-5) or (
        prior > 1e3 and len(recwarn)
    )


@pytest.mark.skipif(not SHARED.exists(), reason="../shared is not here")
def test_the_variances_of_the_nile():
    """Durbin and Koopman, Time Series Analysis by State Space Methods, section 2.10."""
    years, volume = np.loadtxt(SHARED / "models" / "nile.csv", delimiter=",", skiprows=1).T

    def misfit(logarithms):
        q, r = np.exp(logarithms)
        solution = lyric.dkalman(1, 1, q, r, X0=1e9, t=years[[0, -1]], data=volume)
        found = solution.gradient(log_likelihood=-1)
        return -solution.log_likelihood, [q * found["Q"], r * found["R"]]

    best = scipy.optimize.minimize(misfit, [9, 9], jac=True)
    np.testing.assert_allclose(np.exp(best.x), [1469.1, 15099], rtol=0.01)


def test_what_has_no_gradient_is_refused():
    a, b, one = -np.eye(2), [0, 1], np.ones((2, 2, 2))
    plain = pickle.loads(pickle.dumps(lyric.lqr(a, b, lyric.factor([1, 2]), t=[0, 1])))
    assert plain.gradient(X=one).keys() == {"A", "B"}
    cases = [
        (plain, {"X": one[0]}, "must have its shape"),
        (plain, {"X": np.nan * one}, "must be finite"),
        (plain, {"feedforward": one}, "no feedforward"),
        (plain, {"log_likelihood": 1}, "no log_likelihood"),
        (lyric.lqr(a, b, t=[0, 1], periodic=True), {"X": one}, "a period"),
        (lyric.lqr(a, b, t=[0, 1], E=np.diag([1, 0])), {"X": one}, "a singular E"),
        (lyric.lqr(a, b, t=[0, 1], multiplicative=[1]), {"X": one}, "multiplicative"),
        (lyric.lyapunov(a, B=b, t=[0, 1], storage="low_rank"), {"X": one}, "low-rank"),
    ]
    for solution, weights, words in cases:
        with pytest.raises(ValueError, match=words):
            solution.gradient(**weights)


@pytest.mark.parametrize("stiffness", [1e4, 1e9, 1e13])
def test_a_stiff_steady_state(stiffness):
    rates = np.geomspace(1, stiffness, 3)
    found = lyric.lyapunov(-np.diag(rates), np.ones((3, 3))).gradient(X=np.ones((1, 3, 3)))
    np.testing.assert_allclose(found["Q"], 1 / (rates + rates[:, None]), rtol=1e-6)
