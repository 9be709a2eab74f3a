"""Filtering and smoothing 100,000 readings of 3 sensors on 6 states. A fifth is missing."""

from typing import Any

import lyric
import numpy as np
import scipy.linalg

from bench.sampled import Array, report

COUNT, N, P = 100_000, 6, 3
SAVED = ("X", "K", "smoothed")


def _problem() -> tuple[Array, Array, Array, Array]:
    dice = np.random.default_rng(0)
    data = np.where(dice.random((COUNT, P)) < 0.2, np.nan, dice.normal(size=(COUNT, P)))
    times = np.cumsum(dice.uniform(0.05, 0.15, COUNT))
    return dice.normal(size=(N, N)) / 3, dice.normal(size=(P, N)), data, times


def _results(found: lyric.Solution) -> list[Any]:
    return [found.state_smoothed, found.X_smoothed, found.log_likelihood]


def discrete() -> None:
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    a, c, data, _ = _problem()

    def theirs(only_states: bool) -> list[Any]:
        model = KalmanSmoother(P, N, design=c, transition=a, selection=np.eye(N))
        model["state_cov"], model["obs_cov"] = np.eye(N), np.eye(P)
        model.bind(data)
        model.initialize_known(np.zeros(N), np.eye(N))
        if only_states:
            model.set_smoother_output(0, smoother_state=True, smoother_state_cov=True)
        found = model.smooth()
        return [found.smoothed_state.T, found.smoothed_state_cov.T, found.llf]

    def ours() -> list[Any]:
        return _results(lyric.dkalman(a, c, X0=1, t=np.arange(COUNT), data=data, save=SAVED))

    report("Discrete steps against statsmodels", ours, lambda: theirs(False), 1)
    report("    without its smoothed disturbances", ours, lambda: theirs(True), 1)


def irregular() -> None:
    a, c, data, t = _problem()
    a -= np.eye(N)
    blocks = np.block([[-a, np.eye(N)], [np.zeros((N, N)), a.T]])

    def loop() -> list[Any]:
        mean, x, likelihood, past = np.zeros(N), np.eye(N), 0.0, []
        for y, span in zip(data, np.diff(t, prepend=t[0]), strict=True):
            whole = scipy.linalg.expm(span * blocks)
            phi = whole[N:, N:].T
            ahead, prior = phi @ mean, phi @ x @ phi.T + phi @ whole[:N, N:]
            back, seen = np.linalg.solve(prior, phi @ x).T, ~np.isnan(y)
            past.append((mean, x, back, ahead, prior))
            rows = c[seen]
            spread, miss = rows @ prior @ rows.T + np.eye(len(rows)), y[seen] - rows @ ahead
            weight = np.linalg.inv(spread)
            gain = prior @ rows.T @ weight
            mean, x = ahead + gain @ miss, prior - gain @ rows @ prior
            x = (x + x.T) / 2
            likelihood -= (np.linalg.slogdet(2 * np.pi * spread)[1] + miss @ weight @ miss) / 2
        means, xs = [mean], [x]
        for mean, x, back, ahead, prior in past[:0:-1]:
            means.append(mean + back @ (means[-1] - ahead))
            xs.append(x + back @ (xs[-1] - prior) @ back.T)
        return [np.array(means[::-1]), np.array(xs[::-1]), likelihood]

    report(
        "Irregular times against a NumPy loop with expm",
        lambda: _results(lyric.kalman(a, c, X0=1, t=t, measurements=t, data=data, save=SAVED)),
        loop,
        10,
    )


if __name__ == "__main__":
    discrete()
    irregular()
