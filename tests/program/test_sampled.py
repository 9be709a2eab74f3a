"""Random problems in discrete time, with a hold and with a period, against loops in NumPy."""

import lyric
import numpy as np
import plants
import pytest
from conftest import seeds

pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.release_only]
SAVED = ["X", "K", "Phi", "L"]


def check(solution, exact, undo, names=("X", "K", "Phi")):
    """What is zero, or passes through it, is judged against the largest record."""
    tracks = any(np.any(record.get("feedforward", 0)) for record in exact)
    for name in [*names, *["feedforward"] * tracks]:
        largest = max(np.linalg.norm(record[name]) for record in exact)
        floor = largest * (1e-2 if name == "feedforward" else 1e-5)
        for found, record in zip(getattr(solution, name), exact, strict=True):
            gap = np.linalg.norm(undo(name, found) - record[name])
            assert gap <= 1e-7 * (np.linalg.norm(record[name]) + floor), name
    for root, x in zip(solution.L, solution.X, strict=True):
        assert np.linalg.norm(undo("X", root @ root.T - x)) <= 1e-7 * np.linalg.norm(undo("X", x))


def disguised(dice, plant, equation, is_discrete, reads=False):
    disguise = plants.Disguise.draw(dice, len(plants.frozen(plant)["A"]))
    disguise.rate = 1 if is_discrete else disguise.rate
    given = disguise.matrices(plant, equation, reads) | {"save": SAVED}
    return disguise, given, lambda name, value: disguise.undo(name, value, equation, reads)


def without(plant, *names):
    return {name: m for name, m in plant.items() if name not in names}


def discrete_draw(dice, plant):
    """Long horizons have constant data, which is doubled."""
    plant, count = plants.frozen(without(plant, "S"), "E"), dice.choice([1, 9, 40, 700])
    plant = plants.frozen(plant) if count > 100 else plant
    return plant, np.arange(count + 1), np.unique(np.r_[0, count, dice.integers(0, count, 2)])


@pytest.mark.parametrize("seed", seeds(16))
def test_a_discrete_regulator(seed):
    dice = np.random.default_rng([1, seed])
    plant, steps, outputs = discrete_draw(dice, plants.regulator(dice))
    disguise, given, undo = disguised(dice, plant, "lqr", True)
    exact = plants.exact_sampled_regulator(plant, steps, plants.discrete_step)
    check(lyric.dlqr(**given, t=disguise.time(outputs)), [exact[k] for k in outputs], undo)


@pytest.mark.parametrize("seed", seeds(16))
def test_a_discrete_filter(seed):
    dice = np.random.default_rng([2, seed])
    plant, steps, outputs = discrete_draw(dice, plants.estimator(dice, True))
    if seed % 2:
        b, c = (plants.frozen(plant)[name] for name in "BC")
        plant |= {"B": b, "S": 0.2 * b @ dice.uniform(-1, 1, (b.shape[1], len(c)))}
    disguise, given, undo = disguised(dice, plant, "kalman", True, True)
    found = lyric.dkalman(**given | {"save": [*SAVED, "prior"]}, t=disguise.time(outputs))
    exact = plants.exact_discrete_estimator(plant, steps)
    check(found, [exact[k] for k in outputs], undo, ("X", "K", "Phi", "X_prior"))


@pytest.mark.parametrize("seed", seeds(12))
def test_a_held_regulator(seed):
    dice = np.random.default_rng([3, seed])
    plant, instants = without(plants.regulator(dice), "S"), plants.times(dice, 5)
    plant = plant if seed % 3 else plants.frozen(plant)
    disguise, given, undo = disguised(dice, plant, "lqr", False)
    t = disguise.time(instants)
    found = lyric.lqr(**given, t=t, hold=t[:-1])
    check(found, plants.exact_sampled_regulator(plant, instants, plants.held_step), undo)


@pytest.mark.parametrize("seed", seeds(10))
def test_the_intervals_of_a_plant(seed):
    dice = np.random.default_rng([4, seed])
    plant = without(plants.regulator(dice), "C", "D", "Qf", "reference", "drift", "target")
    n, instants = len(plants.frozen(plant)["A"]), plants.times(dice, 3)
    plant |= {"Q": np.diag(dice.uniform(1, 2, n))}
    plant, noise = plant if seed % 3 else plants.frozen(plant), dice.normal(size=(n, 2))
    disguise = plants.Disguise.draw(dice, n)
    given, u = disguise.matrices(plant, "lqr"), disguise.units[:, None]
    given |= {"Q": given["Q"] / (u * u.T), "W": disguise.rate * (u * noise) @ (u * noise).T}
    found = lyric.discretize(**given, t=disguise.time(instants))
    plant |= {"C": np.eye(n)}
    for k, span in enumerate(zip(instants, instants[1:], strict=False)):
        rows, cost = plants.held_step(plant, *span)
        noisy = without(plant, "S") | {"B": noise, "Q": np.eye(2), "R": np.eye(n)}
        shifted = {
            name: (lambda s, m=m, first=span[0]: m(s + first)) if callable(m) else m
            for name, m in noisy.items()
        }
        pairs = [
            (found.A[k] / u * u.T, rows[:, :n]),
            (found.B[k] / u, rows[:, n + 1 :]),
            (found.Q[k] * u * u.T, cost[:n, :n]),
            (found.S[k] * u, cost[:n, n + 1 :]),
            (found.R[k], cost[n + 1 :, n + 1 :]),
            (found.W[k] / u / u.T, plants.exact_estimator(shifted, np.diff(span), [])[0]["X"]),
        ]
        for ours, exact in pairs:
            assert np.linalg.norm(ours - exact) <= 1e-7 * np.linalg.norm(exact)


@pytest.mark.parametrize("kind", ["continuous", "held", "discrete"])
@pytest.mark.parametrize("seed", seeds(6))
def test_a_periodic_regulator_returns_to_itself_and_stabilises(seed, kind):
    dice = np.random.default_rng([5, seed])
    plant = plants.frozen(without(plants.regulator(dice), "S", "Qf", "target"), "E")
    s = np.arange(5) if kind == "discrete" else plants.times(dice, 3)
    disguise, given, undo = disguised(dice, plant, "lqr", kind == "discrete")
    t = disguise.time(s)
    solver = lyric.dlqr if kind == "discrete" else lyric.lqr
    found = solver(**given, t=t, periodic=True, **({"hold": t[:-1]} if kind == "held" else {}))

    def period(**ends):
        if kind == "continuous":
            return plants.exact_regulator(plant | ends, s)
        step = plants.held_step if kind == "held" else plants.discrete_step
        return plants.exact_sampled_regulator(plant | ends, s, step)

    x = undo("X", found.X[0])
    e = plant.get("E", np.eye(len(x)))
    first = period(Qf=e.T @ x @ e)[0]
    assert max(abs(np.linalg.eigvals(first["Phi"]))) < 1
    w = np.linalg.solve(np.eye(len(x)) - first["Phi"].T, first["w"])
    exact = period(Qf=e.T @ x @ e, target=-np.linalg.solve(e.T @ x @ e, w))
    check(found, [*exact[:-1], exact[0] | {"Phi": exact[-1]["Phi"]}], undo)


@pytest.mark.parametrize("reads", [False, True])
@pytest.mark.parametrize("seed", seeds(6))
def test_a_periodic_filter_returns_to_itself_and_stabilises(seed, reads):
    dice = np.random.default_rng([6, seed])
    plant = plants.frozen(without(plants.estimator(dice, True), "X0"), "E")
    s = plants.times(dice, 4)
    disguise, given, undo = disguised(dice, plant, "kalman", False, reads)
    readings = s[1:-1] if reads else None
    given |= {"measurements": disguise.time(readings), "save": [*SAVED, "prior"]} if reads else {}
    found = lyric.kalman(**given, t=disguise.time(s), periodic=True)
    exact = plants.exact_estimator(plant | {"X0": undo("X", found.X[0])}, s, readings)
    assert max(abs(np.linalg.eigvals(exact[-1]["Phi"]))) < 1
    exact[-1]["K"] = exact[0]["K"]
    check(found, exact, undo, ("X", "K", "Phi", "X_prior")[: 3 + reads])
