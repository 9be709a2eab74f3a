"""Equations with a function N(t, X), or with noise that multiplies the state."""

import pickle

import lyric
import numpy as np
import pytest
import scipy.sparse
from conftest import Clock, refusal, relative, seeds, solve
from scipy.integrate import solve_ivp

pytestmark = [pytest.mark.release_only, pytest.mark.filterwarnings("error::UserWarning")]
OUTPUTS = np.array([0, 1 / 64, 0.25, 0.375, 1])
BETWEEN = 0.625


def integrate(slope, x, stops, jump=None):
    """X at each stop, by SciPy. `jump` acts at all but the first."""
    found = [x]
    for span in zip(stops, stops[1:], strict=False):

        def flat(s, y, span=span):
            inside = np.clip(s, min(span) + 1e-14, max(span) - 1e-14)
            return slope(inside, y.reshape(x.shape)).ravel()

        run = solve_ivp(flat, span, found[-1].ravel(), "DOP853", rtol=1e-12, atol=1e-15)
        end = run.y[:, -1].reshape(x.shape)
        found.append(jump(span[1], end) if jump else end)
    return dict(zip(stops, found, strict=True))


def check(solution, exact, units, clock):
    """Each entry against its diagonal, at the outputs and between them."""
    pairs = [*zip(solution.X, OUTPUTS, strict=True)]
    pairs.append((solution.X_at(float(clock.times(BETWEEN))), BETWEEN))
    errors = []
    for found, s in pairs:
        roots = np.sqrt(abs(np.diag(exact[s]))) + 1e-150
        errors.append(np.max(abs(found / units - exact[s]) / np.outer(roots, roots)))
    assert max(errors) < 1e-7
    assert (np.array(errors[:-1]) < 10 * solution.error + 1e-10).all()


class Plant:
    """One with numbers near 1, to be given in other units and times."""

    def __init__(self, dice):
        self.n = n = dice.choice([1, 2, 3, 6, 14])
        self.a = dice.standard_normal((n, n)) * dice.uniform(0.2, 4) / np.sqrt(n)
        self.a[0, 0] -= dice.choice([0, 0, 300])
        self.b, self.c = dice.standard_normal((2, n, dice.integers(1, n + 1)))
        self.mass = dice.integers(3)
        self.turn = dice.standard_normal((n, n)) / (4 * np.sqrt(n))
        self.x0 = np.eye(n) * dice.integers(2)
        self.u, self.clock = 10 ** dice.uniform(-4, 4, n), Clock(dice)
        self.square = np.outer(self.u, self.u)

    def e(self, s):
        return np.eye(self.n) + [0, 1, np.cos(3 * s)][self.mass] * self.turn

    def similar(self, m):
        return self.u[:, None] * m / self.u

    def in_time(self, function):
        return lambda t: function((t - self.clock.origin) / self.clock.length)

    def given(self):
        varying = self.in_time(lambda s: self.similar(self.e(s)))
        e = [None, self.similar(self.e(0)), varying][self.mass]
        return {
            "A": self.similar(self.a) / self.clock.length,
            "E": e,
            "t": self.clock.times(OUTPUTS),
        }

    def forward(self, rest):
        """X' for E X' E' = A X E' + E X A' + rest(s, X)."""

        def slope(s, x):
            inverse = np.linalg.inv(self.e(s))
            half = inverse @ self.a @ x
            return half + half.T + inverse @ rest(s, x) @ inverse.T

        return slope


def draw_noise(dice, plant):
    """The terms as a function of s, and as lyric gets them."""
    n, scale = plant.n, 1 / np.sqrt(plant.clock.length)
    terms = dice.standard_normal((dice.choice([1, 2, 20]), n, n))
    terms *= dice.uniform(0.1, 2) / np.sqrt(n * len(terms))
    given = [plant.similar(m) * scale for m in terms]
    stamps, levels, first = np.linspace(0, 1, 5), dice.uniform(0, 2, 5), given[0]
    kind = dice.integers(4)
    weight = [
        np.ones_like,
        np.cos,
        lambda s: 1.0 + (s > 0.5),
        lambda s: np.interp(s, stamps, levels),
    ]
    if kind == 3:
        given[0] = lyric.samples(plant.clock.times(stamps), levels[:, None, None] * first)
    else:
        varying = plant.in_time(lambda s: weight[kind](s) * first)
        given[0] = varying if kind else scipy.sparse.csr_matrix(first)
    return lambda s: np.concatenate([weight[kind](s) * terms[:1], terms[1:]]), given


STOPS = sorted({*OUTPUTS, BETWEEN, 0.5, 0.75})


@pytest.mark.parametrize("seed", seeds(8))
def test_noise_in_the_equations_that_run_forward(seed):
    dice = np.random.default_rng([4, seed])
    p = Plant(dice)
    noise, given = draw_noise(dice, p)
    length, u, kind = p.clock.length, p.u[:, None], seed % 4
    common = dict(
        multiplicative=given, X0=p.x0 * p.square, B=u * p.b / np.sqrt(length), **p.given()
    )
    readings = [0.25, 0.5, 0.75] * (kind == 3)

    def rest(s, x):
        gain = p.e(s) @ x @ p.c * (kind in (1, 2))
        return p.b @ p.b.T - gain @ gain.T + sum(noise(s) @ x @ noise(s).transpose(0, 2, 1))

    def read(s, x):
        seen = x @ p.c * (s in readings)
        return x - seen @ np.linalg.solve(p.c.T @ x @ p.c + np.eye(p.c.shape[1]), seen.T)

    if kind == 0:
        solution = lyric.lyapunov(**common)
    elif kind == 1:
        solution = lyric.riccati(C=common.pop("B"), B=p.c / u / np.sqrt(length), **common)
    else:
        sensor = {"measurements": p.clock.times(readings)} if readings else {"R": length}
        solution = lyric.kalman(C=(p.c / u).T, **sensor, **common)
    check(solution, integrate(p.forward(rest), p.x0, STOPS, read), p.square, p.clock)


@pytest.mark.parametrize("seed", seeds(3))
def test_noise_in_a_regulator_that_tracks(seed):
    """The reference has the state [x, 1], in the plant divided by E."""
    dice = np.random.default_rng([5, seed])
    p = Plant(dice)
    noise, given = draw_noise(dice, p)
    n, length, u = p.n, p.clock.length, p.u[:, None]
    goal, drift = dice.standard_normal((p.c.shape[1], 1)), dice.standard_normal((n, 1))
    miss = np.hstack([p.c.T, -goal])

    def divided(s, m, cols=n + 1):
        return np.pad(np.linalg.solve(p.e(s), m), [(0, 1), (0, cols - m.shape[1])])

    def slope(s, x):
        half, gain = x @ divided(s, np.hstack([p.a, drift])), x @ divided(s, p.b, p.b.shape[1])
        terms = np.linalg.inv(p.e(s)) @ noise(s)
        spread = np.pad(sum(terms.transpose(0, 2, 1) @ x[:n, :n] @ terms), (0, 1))
        return gain @ gain.T - half - half.T - miss.T @ miss - spread

    costs = integrate(slope, np.pad(p.x0, (0, 1)), STOPS[::-1])
    solution = lyric.lqr(
        B=u * p.b / length, C=(p.c / u).T, Q=1 / length, R=1 / length, Qf=p.x0 / p.square,
        reference=goal, drift=u * drift / length, multiplicative=given, **p.given()
    )  # fmt: skip
    exact = {s: divided_twice(p.e(s), x[:n, :n]) for s, x in costs.items()}
    check(solution, exact, 1 / p.square, p.clock)
    control = -np.linalg.solve(p.e(0), p.b).T @ costs[0][:n]
    assert relative(solution.K[0], -control[:, :n] / p.u) < 1e-7
    assert relative(solution.feedforward[0], control[:, n]) < 1e-7


def divided_twice(e, x):
    return np.linalg.solve(e.T, np.linalg.solve(e.T, x).T)


@pytest.mark.parametrize("seed", seeds(7))
def test_a_nonlinear_term_keeps_the_promise(seed):
    dice = np.random.default_rng([6, seed])
    p = Plant(dice)
    peak, width, eye = dice.uniform(0.1, 0.9), 10 ** dice.uniform(-2.7, -1.5), np.eye(p.n)
    p.b = np.hstack([p.b, eye])
    term = [
        lambda s, x: -x @ x @ x,
        lambda s, x: np.sin(x) * np.cos(5 * s),
        lambda s, x: -x @ x * (s > peak),
        lambda s, x: 3 * np.exp(-(((s - peak) / width) ** 2)) * x,
        lambda s, x: -3 * max(np.trace(x) - peak, 0) * x,
        lambda s, x: -200 * (x - (2 + np.sin(3 * s)) * eye),
        lambda s, x: eye * np.sqrt(1 + np.sum(x * x)) - x * abs(s - peak),
    ][seed % 7]
    peak = np.round(peak * 2**12) / 2**12  # a double of t, whatever the clock
    breaks = p.clock.times([peak] * bool(seed % 7 == 2 and p.clock.origin > 1))
    length, u, quadratic = p.clock.length, p.u[:, None], dice.integers(2)

    def rest(s, x):
        gain = p.e(s) @ x @ p.c * quadratic
        return p.b @ p.b.T - gain @ gain.T + term(s, x)

    def nonlinear(t, x):
        return p.square * term((t - p.clock.origin) / length, x / p.square) / length

    common = dict(nonlinear=nonlinear, breaks=breaks, X0=p.x0 * p.square, **p.given())
    forcing = u * p.b / np.sqrt(length)
    if quadratic:
        solution = lyric.riccati(C=forcing, B=p.c / u / np.sqrt(length), **common)
    else:
        solution = lyric.lyapunov(B=forcing, **common)
    check(solution, integrate(p.forward(rest), p.x0, sorted({*STOPS, peak})), p.square, p.clock)


@pytest.mark.parametrize("method", ["exprk4", "bdf4", "ros2", "cvode", "radau"])
def test_a_named_method_takes_both_terms_at_once(method):
    """x' = -2x + (1 + 0.25)x - x^2 is logistic."""
    steps = {"steps": 200} if method == "bdf4" else {}
    x = lyric.lyapunov(
        -1, X0=1, t=[0, 1], multiplicative=[1, 0.5], nonlinear=square, method=method, **steps
    ).X
    assert x[1, 0, 0] == pytest.approx(0.75 / (1.75 * np.exp(0.75) - 1), rel=1e-6)


def square(t, x):
    return -x @ x


SECOND_MOMENT = """
equation: lyapunov
matrices: {A: [[-1, 0], [0, -2]], X0: 1, multiplicative: NOISE}
time: {end: 1, outputs: 2}
"""


@pytest.mark.parametrize(
    ("noise", "growth"),
    [
        ("[[[1, 0], [0, 2]], 0.5]", [1.25, 4.25]),
        ("[{diagonal: [t, 1]}, {value: 2, scale: 't > 0.75'}]", [4 / 3, 2]),
        ("[{times: [0, 1], samples: [0, 3]}, zero]", [3, 3]),
        ("{times: [0, 1], samples: [0, 3]}", [3, 3]),
        ("0.5", [0.25, 0.25]),
        ("[]", [0, 0]),
    ],
)
def test_a_config_takes_noise_in_every_form(noise, growth):
    x = solve(SECOND_MOMENT.replace("NOISE", noise))["X"][1]
    np.testing.assert_allclose(x, np.diag(np.exp(np.subtract(growth, [2, 4]))), rtol=1e-7)


@pytest.mark.parametrize(
    ("noise", "option", "words"),
    [
        ("[[1, 0], [0, 2]]", "method=auto", "one more pair of brackets"),
        ("[[[1, 0, 0], [0, 2, 0], [0, 0, 1]]]", "method=auto", "2x2 like A"),
        ("[[[1, 0], [0, 2]], [[1]]]", "method=auto", "part 2 of multiplicative"),
        ("[1]", "method=exprb3", "multiplicative noise"),
        ("[1]", "method=flow", "multiplicative noise"),
        ("[1]", "storage=low_rank", "without multiplicative noise"),
    ],
)
def test_a_config_with_bad_noise_is_refused(noise, option, words):
    assert words in refusal(SECOND_MOMENT.replace("NOISE", noise), f"solver.{option}")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"multiplicative": [[1, 0], [0, 1]]}, r"write \[N\]"),
        ({"multiplicative": [np.eye(3)]}, "2x2 like A"),
        ({"multiplicative": [np.nan]}, "multiplicative.*NaN"),
        ({"multiplicative": [np.cos, lyric.samples([0, 1], [1, 2])]}, "beside samples"),
        ({"multiplicative": [1], "t": None}, "steady state is not available"),
        ({"nonlinear": np.eye(2)}, "function of t and X"),
        ({"nonlinear": lambda t, x: None}, "None"),
        ({"nonlinear": lambda t, x: x[0]}, "shape"),
        ({"nonlinear": lambda t, x: np.triu(x + 1)}, "symmetric"),
        ({"nonlinear": lambda t, x: x * np.nan}, "not finite at the start"),
        ({"nonlinear": square, "method": "exprb5"}, "general N"),
    ],
)
def test_bad_terms_are_refused_in_python(given, words):
    with pytest.raises(ValueError, match=words):
        lyric.lyapunov(-np.eye(2), 1, **{"t": [0, 1]} | given)


def test_an_exception_in_the_term_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        lyric.lyapunov(-1, 1, t=[0, 1], nonlinear=lambda t, x: x / (t < 0.5 or 1 // 0))


def test_a_solution_is_pickled_with_its_terms_or_with_tables():
    for term in (square, lambda t, x: square(t, x)):
        solution = lyric.lyapunov(0, X0=1, t=[0, 1], nonlinear=term, multiplicative=[np.zeros_like])
        assert pickle.loads(pickle.dumps(solution)).X_at(0.5) == pytest.approx(2 / 3, rel=1e-7)


def test_a_term_that_has_changed_since_the_solve_is_noticed():
    rate = [1]
    solution = lyric.lyapunov(0, 1, t=[0, 1], nonlinear=lambda t, x: -rate[0] * x @ x)
    rate[0] = 2
    with pytest.raises(lyric.ResultError, match="has changed"):
        solution.X_at(0.5)
