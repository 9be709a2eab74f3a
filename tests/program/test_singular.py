"""A singular E in dense storage. Each pencil is made from a known Weierstrass form."""

import lyric
import numpy as np
import plants
import pytest
import scipy.io
import scipy.linalg
from conftest import SHARED, refusal, relative, report, seeds, write

pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.release_only]
CIRCUIT = """
equation: kalman
matrices:
  E: {diagonal: [2, 1, 0]}
  A: [[-1, 1, 1], [-1, 0, 0], [1, 0, -2]]
  B: [0, 1, 1]
  C: [1, 0, 1]
time: {end: 2}
"""


def at(m, s):
    return m(s) if callable(m) else m


def lifted(rule, *matrices):
    """That function of matrices which may vary."""
    if any(map(callable, matrices)):
        return lambda s: rule(*(at(m, s) for m in matrices))
    return rule(*matrices)


class Pencil:
    """E = P diag(I, N) Q and A = P diag(a, I) Q, exactly or but for rounding."""

    def __init__(self, dice, a):
        chains, f = dice.integers(1, 4, dice.integers(1, 3)), len(a)
        nilpotent = scipy.linalg.block_diag(*(np.eye(k, k=1) for k in chains))
        n, is_exact = f + len(nilpotent), dice.random() < 0.6

        def mixing():
            if not is_exact:
                return np.linalg.qr(dice.normal(size=(n, n)))[0] * dice.uniform(0.5, 2, n)
            sparse = dice.integers(-1, 2, (2, n, n)) * (dice.random((2, n, n)) < 2 / n)
            lower, upper = np.eye(n) + np.tril(sparse[0], -1), np.eye(n) + np.triu(sparse[1], 1)
            return dice.permutation(lower @ upper)

        self.p, self.q, self.index = mixing(), mixing(), max(chains)
        self.e = self.p @ scipy.linalg.block_diag(np.eye(f), nilpotent) @ self.q
        self.a = self.p @ scipy.linalg.block_diag(a, np.eye(n - f)) @ self.q
        self.t, self.u, self.w = np.linalg.inv(self.q)[:, :f], self.q[:f], np.linalg.inv(self.p)[:f]
        self.heads = ~nilpotent.any(axis=0)[:, None]  # an input there is never differentiated

    def inputs(self, finite, rest):
        return lifted(lambda m: self.p @ np.r_[m, rest], finite)

    def outputs(self, finite, rest):
        return lifted(lambda m: np.c_[m, rest] @ self.q, finite)


def draw(dice, plant):
    plant = {name: m for name, m in plant.items() if name != "E"}
    plant["A"] = np.round(64 * at(plant["A"], 0)) / 64
    pencil, (p, m) = Pencil(dice, plant["A"]), (len(at(plant["C"], 0)), at(plant["B"], 0).shape[1])
    extra = len(pencil.heads)
    b, c = pencil.heads * dice.normal(size=(extra, m)), dice.normal(size=(p, extra))
    given = plant | {"E": pencil.e, "A": pencil.a}
    return plant, pencil, given, b, c


def check(dice, equation, given, outputs, exact, pencil, readings=None):
    reads, disguise = readings is not None, plants.Disguise.draw(dice, len(pencil.e))
    disguise.units = 2.0 ** np.round(np.log2(disguise.units))
    given = disguise.matrices(given, equation, reads)
    given |= {"measurements": disguise.time(readings)} if reads else {}
    t = disguise.time(outputs)
    found = getattr(lyric, equation)(**given, t=t, save=["X", "K", "Phi"])
    assert (found.index, found.finite_modes) == (pencil.index, len(pencil.u))
    for name, right in exact.items():
        floor = np.linalg.norm(right[0] if name == "Phi" else right) * 1e-2 * (name != "X") + 1e-300
        for ours, theirs in zip(getattr(found, name), right, strict=True):
            gap = np.linalg.norm(disguise.undo(name, ours, equation, reads) - theirs)
            assert gap <= 1e-7 * (np.linalg.norm(theirs) + floor), name
    between = getattr(lyric, equation)(**given, t=t[[0, -1]]).X_at(t[1])
    assert relative(disguise.undo("X", between, equation, reads), exact["X"][1]) < 1e-7


@pytest.mark.parametrize("seed", seeds(10))
def test_regulators(seed):
    dice = np.random.default_rng([7, seed])
    plant, pencil, given, b, c = draw(dice, plants.regulator(dice))
    (p, m), f = (len(c), b.shape[1]), len(pencil.u)
    s = 0.02 * dice.normal(size=b.shape) * ("S" in plant)
    d = pencil.heads * dice.normal(size=(len(b), 1)) * ("drift" in plant)
    given |= {"B": pencil.inputs(plant["B"], b), "C": pencil.outputs(plant["C"], c)}
    restated = {
        "S": lambda given: lifted(lambda x: pencil.q.T @ np.r_[x, s], given),
        "drift": lambda given: pencil.inputs(given, d),
        "Qf": lambda x: pencil.q.T @ scipy.linalg.block_diag(x, np.eye(len(b))) @ pencil.q,
        "target": lambda x: pencil.t @ x,
    }
    given |= {name: rule(plant[name]) for name, rule in restated.items() if name in plant}
    # The algebraic states are -(b u + d). The control is one more output, for their cost by S.
    plant |= {
        "C": lifted(lambda x: np.r_[x, np.zeros((m, f))], plant["C"]),
        "D": lifted(lambda x: np.r_[x - c @ b, np.eye(m)], plant.get("D", np.zeros((p, m)))),
        "Q": lifted(lambda x: scipy.linalg.block_diag(x, np.eye(m)), plant["Q"]),
        "R": lifted(lambda x: x - s.T @ b - b.T @ s - np.eye(m), plant["R"]),
        "reference": lifted(lambda x: np.r_[x + c @ d, s.T @ d], plant.get("reference", 0)),
    }
    outputs = plants.times(dice, 3)
    records = plants.exact_regulator(plant, outputs)
    exact = {
        "X": [pencil.w.T @ r["X"] @ pencil.w for r in records],
        "K": [r["K"] @ pencil.u for r in records],
        "Phi": [pencil.t @ r["Phi"] @ pencil.u for r in records],
    }
    if np.any(feedforward := [r["feedforward"] for r in records]):
        exact["feedforward"] = feedforward
    check(dice, "lqr", given, outputs, exact, pencil)


@pytest.mark.parametrize("seed", seeds(10))
def test_filters(seed):
    dice, reads = np.random.default_rng([8, seed]), seed % 2 == 1
    plant, pencil, given, b, c = draw(dice, plants.estimator(dice, reads))
    b, outputs = b * (not reads), plants.times(dice, 3)
    given |= {"B": pencil.inputs(plant["B"], b), "C": pencil.outputs(plant["C"], c)}
    given |= {"X0": pencil.t @ plant["X0"] @ pencil.t.T} if "X0" in plant else {}
    s = 0.02 * dice.normal(size=c.T.shape) * ("S" in plant)
    given |= {"S": pencil.inputs(plant["S"], s * pencil.heads)} if "S" in plant else {}
    passed, shared = -c @ b, -c @ (s * pencil.heads)
    plant |= {
        "S": lifted(
            lambda x, b, q: x + b @ q @ passed.T, plant.get("S", 0), plant["B"], plant["Q"]
        ),
        "R": lifted(
            lambda r, q: r + passed @ q @ passed.T + shared + shared.T, plant["R"], plant["Q"]
        ),
    }
    readings = outputs[1:] if reads else None
    records = plants.exact_estimator(plant, outputs, readings)
    exact = {
        "X": [pencil.t @ r["X"] @ pencil.t.T for r in records],
        "K": [pencil.e @ pencil.t @ r["K"] for r in records],
        "Phi": [pencil.t @ r["Phi"] @ pencil.u for r in records],
    }
    check(dice, "kalman", given, outputs, exact, pencil, readings)


@pytest.mark.parametrize("seed", seeds(8))
def test_the_steady_and_the_periodic_solution_of_a_general_equation(seed):
    dice, f = np.random.default_rng([9, seed]), 1 + seed % 40
    a = dice.integers(-8, 9, (f, f)) / 8
    pencil = Pencil(dice, a)
    b, c = dice.normal(size=(2, len(pencil.e), f))
    x = scipy.linalg.solve_continuous_are(
        a.T, pencil.t.T @ b, pencil.w @ c @ c.T @ pencil.w.T, np.eye(f)
    )
    for times in {}, {"t": [0, 1], "periodic": True}:
        found = lyric.riccati(pencil.a, B=b, C=c, E=pencil.e, **times)
        assert relative(found.X[0], pencil.t @ x @ pencil.t.T) < 1e-7


def test_a_decay_keeps_its_digits():
    e, a = np.diag([1, 1, 0]), [[-30, 0, 0], [0, -1, 0], [1, 0, -3]]
    found = lyric.lyapunov(a, E=e, X0=lyric.factor([3, 0, 1]), t=[0, 5])
    assert relative(found.X[1] * np.exp(300), np.outer([3, 0, 1], [3, 0, 1])) < 1e-7


def test_an_inconsistent_start_is_projected_with_a_warning():
    with pytest.warns(UserWarning, match="X0 does not meet"):
        found = lyric.lyapunov([[-1, 0], [2, -1]], E=np.diag([1, 0]), X0=1, t=[0, 1])
    np.testing.assert_allclose(found.X[0], [[1, 2], [2, 4]])


def test_a_plant_without_finite_modes_has_no_variance():
    found = lyric.kalman(np.eye(2), [1, 1], E=np.zeros((2, 2)), t=[0, 1])
    assert (found.finite_modes, found.X.any(), found.K.any()) == (0, False, False)


def test_the_summary_gives_the_structure():
    found = report("run", write(CIRCUIT))
    assert (found["index"], found["finite_modes"]) == (1, 2)


@pytest.mark.parametrize(
    ("assignments", "words"),
    [
        (["time.measurements={every: 1}"], "white noise to sensor 1"),
        (["equation=dkalman"], "discrete time"),
        (["equation=lqr", "time.hold={every: 1}"], "a held input"),
        (["matrices.A=1 + t"], "an A that varies"),
        (["matrices.multiplicative=[1]"], "multiplicative"),
        (["matrices.A={diagonal: [1, 1, 0]}"], "do not determine the states"),
        (["matrices.A=[1 0 0; 0 0 1; 0 1 0]", "matrices.B=[0, 0, 1]"], "derivative"),
        (["matrices.E=[1 1 0; 1 1.000000000001 0; 0 0 0]"], "unclear"),
        (["matrices={E: {tridiagonal: {n: 4, upper: 1}}, A: 1, C: 1}"], "index of sE - A is 4"),
    ],
)
def test_what_cannot_work_is_refused(assignments, words):
    assert words in refusal(CIRCUIT, *assignments)


@pytest.mark.skipif(not SHARED.exists(), reason="../shared is not here")
def test_the_gramian_of_a_circuit_whose_rates_span_eleven_decades():
    """The figures are from Arb in 120 digits: subspace iteration for the 256 slowest modes, and
    then Smith's doubling. QZ in double precision gets only four of their digits."""
    model = scipy.io.loadmat(SHARED / "models" / "MNA_1.mat")
    a, e, b = (model[name].toarray().astype(float) for name in "AEB")
    found = lyric.lyapunov(a, B=b, E=e)
    assert (found.index, found.finite_modes) == (2, 256)
    figures = found.trace[0], found.norm[0], np.trace(b.T @ found.X[0] @ b)
    np.testing.assert_allclose(figures, [3.609562524e21, 1.846352369e21, 2.315543407e21], rtol=1e-7)
