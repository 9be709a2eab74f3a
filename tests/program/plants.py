"""Random plants whose every matrix may vary, and their solutions by SciPy's DOP853.

A plant lives on [0, 2] in units near 1, where DOP853 is good to 1e-11. `Disguise` states it for
lyric in other units, on another time scale and from another origin. Nothing here calls lyric.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

END, GRID = 2, 64  # outputs and readings lie on a grid that Unix time can hold exactly


def _wave(dice, mean, swing):
    """A function of time, which is constant in a third of the draws."""
    swing, rate, phase = swing * (dice.random() < 2 / 3), dice.uniform(1, 5), dice.uniform(0, 6)
    if not np.any(swing):
        return mean
    return lambda s: mean + swing * np.sin(rate * s + phase)


def _general(dice, rows, cols, size=1.0):
    return _wave(dice, *(size * dice.normal(size=(2, rows, cols)) / np.sqrt(cols)))


def _definite(dice, n):
    root = dice.normal(size=(n, n)) / np.sqrt(n)
    return _wave(dice, np.eye(n) + root @ root.T, 0.5 * root @ root.T)


def _mass(dice, n):
    turns = [np.linalg.qr(dice.normal(size=(n, n)))[0] for _ in range(2)]
    return _wave(dice, 2 * turns[0], turns[1])


def _perhaps(dice, **matrices):
    return {name: m for name, m in matrices.items() if dice.random() < 0.6}


def regulator(dice):
    n, m, p = dice.integers(1, 6), dice.integers(1, 3), dice.integers(1, 4)
    plant = {"A": _general(dice, n, n), "B": _general(dice, n, m), "C": _general(dice, p, n)}
    plant |= {"Q": _definite(dice, p), "R": _definite(dice, m)}
    root = dice.normal(size=(n, n))
    return plant | _perhaps(
        dice,
        D=_general(dice, p, m),
        S=_general(dice, n, m, 0.05),
        E=_mass(dice, n),
        Qf=root @ root.T,
        reference=_general(dice, p, 1),
        drift=_general(dice, n, 1),
        target=dice.normal(size=(n, 1)),
    )


def estimator(dice, reads):
    n, m, p = dice.integers(1, 6), dice.integers(1, 3), dice.integers(1, 4)
    plant = {"A": _general(dice, n, n), "B": _general(dice, n, m), "C": _general(dice, p, n)}
    plant |= {"Q": _definite(dice, m), "R": _definite(dice, p)}
    root = dice.normal(size=(n, n))
    plant |= _perhaps(dice, E=_mass(dice, n), X0=root @ root.T)
    return plant | ({} if reads else _perhaps(dice, S=_general(dice, n, p, 0.05)))


def frozen(plant, names=None):
    """With those matrices, or all, constant."""
    return plant | {k: m(0.0) for k, m in plant.items() if callable(m) and k in (names or plant)}


def times(dice, count):
    return np.unique(np.r_[0, END, dice.integers(1, GRID, count) * END / GRID])


class _At:
    """The matrices at one time. One that is absent is the given default."""

    def __init__(self, plant, s):
        self.values = {name: m(s) if callable(m) else m for name, m in plant.items()}
        self.n = len(self.values["A"])
        self.e = self.values.get("E", np.eye(self.n))
        self.a, self.b = (np.linalg.solve(self.e, self.values[name]) for name in "AB")
        self.c, self.q, self.r = (self.values[name] for name in "CQR")

    def get(self, name, *shape):
        return self.values.get(name, np.zeros(shape))


def _integrate(slope, y, first, last):
    if first == last:
        return y
    run = solve_ivp(
        lambda s, v: slope(s, v.reshape(y.shape)).ravel(),
        (first, last),
        y.ravel(),
        "DOP853",
        rtol=1e-13,
        atol=1e-15,
    )
    return run.y[:, -1].reshape(y.shape)


def exact_regulator(plant, outputs):
    """The cost to go is x'Px + 2x'w + a constant. The columns of y are P, Phi' and w."""

    def control(at, y):
        (p, n), m = at.c.shape, len(at.r)
        d, aim = at.get("D", p, m), at.q @ at.get("reference", p, 1)
        weight = at.r + d.T @ at.q @ d
        k = np.linalg.solve(weight, at.b.T @ y[:, :n] + at.get("S", n, m).T + d.T @ at.q @ at.c)
        return (
            weight,
            k,
            (at.c - d @ k).T @ aim,
            np.linalg.solve(weight, d.T @ aim - at.b.T @ y[:, -1:]),
        )

    def slope(s, y):
        at = _At(plant, s)
        n, (weight, k, pull, _) = at.n, control(at, y)
        p, drift = y[:, :n], np.linalg.solve(at.e, at.get("drift", n, 1))
        change = np.c_[at.a.T @ p + p @ at.a + at.c.T @ at.q @ at.c - k.T @ weight @ k,
                       (at.a - at.b @ k).T @ y[:, n:]]  # fmt: skip
        change[:, -1:] += p @ drift - pull
        return -change

    at, now, records = _At(plant, END), END, []
    n, last = at.n, at.get("Qf", at.n, at.n)
    y = np.c_[last, np.eye(n), -last @ at.get("target", n, 1)]
    for s in outputs[::-1]:
        y, now, at = _integrate(slope, y, now, s), s, _At(plant, s)
        (_, k, _, feedforward), inverse = control(at, y), np.linalg.inv(at.e)
        x = inverse.T @ y[:, :n] @ inverse
        records.append({"X": x, "K": k, "Phi": y[:, n:-1].T, "feedforward": feedforward[:, 0]})
        records[-1]["w"] = y[:, -1:]
    return records[::-1]


def _joint(at):
    """For z = (x, 1, u): the rows of the plant that give x, and the matrix of the running cost."""
    (p, n), m = at.c.shape, len(at.r)
    seen = np.c_[at.c, -at.get("reference", p, 1), at.get("D", p, m)]
    cost = seen.T @ at.q @ seen
    cost[n + 1 :, n + 1 :] += at.r
    cost[:n, n + 1 :] += at.get("S", n, m)
    cost[n + 1 :, :n] += at.get("S", n, m).T
    return np.c_[at.a, np.linalg.solve(at.e, at.get("drift", n, 1)), at.b], cost


def discrete_step(plant, first, _):
    """What takes z = (x, 1, u) to the next x, and the cost of the step."""
    return _joint(_At(plant, first))


def held_step(plant, first, last):
    """The same for a continuous plant with u held."""
    n, order = discrete_step(plant, first, last)[0].shape

    def slope(s, y):
        (rows, cost), moved = _joint(_At(plant, s)), np.r_[y[:n], np.eye(order)[n:]]
        return np.r_[rows @ moved, moved.T @ cost @ moved]

    y = _integrate(slope, np.r_[np.eye(n, order), np.zeros((order, order))], first, last)
    return y[:n], y[n:]


def exact_sampled_regulator(plant, instants, step):
    """By dynamic programming on (x, 1). The last of the instants is the end."""
    at = _At(plant, instants[-1])
    n, m, records = at.n, len(at.r), []
    aim = np.c_[np.eye(n), -at.get("target", n, 1)]
    p, law, phi = aim.T @ at.get("Qf", n, n) @ aim, np.zeros((m, n + 1)), np.eye(n)
    for k in reversed(range(len(instants))):
        if records:
            rows, cost = step(plant, *instants[k : k + 2])
            moved = np.r_[rows, np.eye(len(cost))[n : n + 1]]
            whole = cost + moved.T @ p @ moved
            law = -np.linalg.solve(whole[n + 1 :, n + 1 :], whole[n + 1 :, : n + 1])
            closed = np.r_[np.eye(n + 1), law]
            p, phi = closed.T @ whole @ closed, phi @ (rows @ closed)[:, :n]
        inverse = np.linalg.inv(_At(plant, instants[k]).e)
        x = inverse.T @ p[:n, :n] @ inverse
        records.append({"X": x, "K": -law[:, :n], "feedforward": law[:, n], "Phi": phi})
        records[-1]["w"] = p[:n, n:]
    return records[::-1]


def exact_discrete_estimator(plant, instants):
    at, records = _At(plant, instants[0]), []
    prior, phi = at.get("X0", at.n, at.n), np.eye(at.n)
    for s in instants:
        at = _At(plant, s)
        weight = np.linalg.inv(at.c @ prior @ at.c.T + at.r)
        k = prior @ at.c.T @ weight
        records.append({"X": prior - k @ at.c @ prior, "K": at.e @ k, "X_prior": prior})
        records[-1]["Phi"] = phi - k @ at.c @ phi
        cross = at.a @ prior @ at.c.T + np.linalg.solve(at.e, at.get("S", *k.shape))
        prior = at.a @ prior @ at.a.T + at.b @ at.q @ at.b.T - cross @ weight @ cross.T
        prior, phi = (prior + prior.T) / 2, (at.a - cross @ weight @ at.c) @ phi
    return records


def exact_estimator(plant, outputs, readings):
    """The columns of y are X and Phi. Without readings the sensor is read all the time."""

    def gain(at, x):
        if readings is not None:
            return np.zeros(at.c.T.shape)
        cross = np.linalg.solve(at.e, at.get("S", *at.c.T.shape))
        return (x @ at.c.T + cross) @ np.linalg.inv(at.r)

    def slope(s, y):
        at = _At(plant, s)
        x, k = y[:, : at.n], gain(at, y[:, : at.n])
        return np.c_[at.a @ x + x @ at.a.T + at.b @ at.q @ at.b.T - k @ at.r @ k.T,
                     (at.a - k @ at.c) @ y[:, at.n :]]  # fmt: skip

    at, now, records, events = _At(plant, 0), 0, [], [] if readings is None else readings
    n = at.n
    y = np.c_[at.get("X0", n, n), np.eye(n)]
    for s in np.union1d(outputs, events):
        y, now, at = _integrate(slope, y, now, s), s, _At(plant, s)
        k, prior = gain(at, y[:, :n]), y[:, :n]
        if s in events:
            k = y[:, :n] @ at.c.T @ np.linalg.inv(at.c @ y[:, :n] @ at.c.T + at.r)
            y = y - k @ at.c @ y
        if s in outputs:
            records.append({"X": y[:, :n], "K": at.e @ k, "Phi": y[:, n:], "X_prior": prior})
    return records


@dataclass
class Disguise:
    """The user's state is `units` times the plant's, and the user's time origin + s / rate."""

    units: np.ndarray
    rate: float
    origin: float

    @classmethod
    def draw(cls, dice, n):
        units = 10.0 ** (dice.choice([0, 2, 5]) * dice.uniform(-1, 1, n))
        origin = dice.choice([0, 0, -7, 1_700_000_000])
        return cls(units, 2.0 ** dice.integers(-12, 1 if origin else 12), float(origin))

    def time(self, s):
        return self.origin + s / self.rate

    def matrices(self, plant, equation, reads=False):
        u, v, rate = self.units[:, None], 1 / self.units[:, None], self.rate
        factors = {"A": rate * u * v.T, "E": u * v.T, "D": 1, "reference": 1, "target": u}
        factors |= {"drift": rate * u, "Qf": v * v.T, "X0": u * u.T, "initial_state": u}
        if equation == "lqr":
            factors |= {"B": rate * u, "C": v.T, "Q": rate, "R": rate, "S": rate * v}
        else:
            factors |= {"B": u, "C": v.T, "Q": rate, "R": 1 if reads else 1 / rate, "S": u}

        def dressed(m, factor):
            return (lambda t: factor * m((t - self.origin) * rate)) if callable(m) else factor * m

        return {name: dressed(m, factors[name]) for name, m in plant.items()}

    def undo(self, name, value, equation, reads=False):
        """A result of lyric in the plant's own units."""
        u, v = self.units[:, None], 1 / self.units[:, None]
        factors = {"Phi": v * u.T, "feedforward": 1}
        if equation == "lqr":
            return value * (factors | {"X": u * u.T, "K": u.T})[name]
        factors |= {"X": v * v.T, "X_prior": v * v.T, "K": v if reads else v / self.rate}
        return value * factors[name]


def noisy_step(plant, first, last):
    """[F, b, W] of x ← F x + b + w, over a span of continuous time."""
    n = _At(plant, first).n

    def slope(s, y):
        at = _At(plant, s)
        change = at.a @ y
        change[:, n : n + 1] += np.linalg.solve(at.e, at.get("drift", n, 1))
        change[:, n + 1 :] += y[:, n + 1 :] @ at.a.T + at.b @ at.q @ at.b.T
        return change

    return np.split(_integrate(slope, np.eye(n, 2 * n + 1), first, last), [n, n + 1], axis=1)


def exact_path(plant, outputs, start):
    """The state, the control and the cost, with the gain from the Hamiltonian system."""
    n, m = len(start), len(_At(plant, 0).r)

    def control(at, y):
        rows, cost = _joint(at)
        pull = cost[n + 1 :, : n + 1] @ y[: n + 1] + rows[:, n + 1 :].T @ y[n + 1 : 2 * n + 1]
        return rows, cost, np.r_[y[: n + 1], -np.linalg.solve(cost[n + 1 :, n + 1 :], pull)]

    def slope(s, y):
        rows, cost, z = control(_At(plant, s), y)
        costate = -cost[:n] @ z - rows[:, :n].T @ y[n + 1 : 2 * n + 1]
        return np.r_[rows @ z, 0 * y[:1], costate, np.sum(z * (cost @ z), axis=0, keepdims=True)]

    grid = np.union1d(outputs, np.linspace(0, END, 17))  # the system is unstable, so start anew
    x, total, path = start, 0.0, []
    for s, later, record in zip(grid, [*grid[1:], END], exact_regulator(plant, grid), strict=True):
        at = _At(plant, s)
        y = np.r_[x, [[1]], at.e.T @ record["X"] @ at.e @ x + record["w"], [[total]]]
        path += [control(at, y)[2][:, 0]] * int(s in outputs)
        y = _integrate(slope, y, s, later)
        x, total = y[:n], y[-1, 0]
    at = _At(plant, END)
    miss = x - at.get("target", n, 1)
    total += (miss.T @ at.get("Qf", n, n) @ miss).item()
    return np.array(path)[:, :n], np.array(path)[:, -m:], total
