"""A singular E in low-rank storage, against the plant with its constraints eliminated by SciPy."""

import lyric
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from conftest import ROOT, matrix_of, relative, seeds, solve

pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.release_only]


def flow(dice, cells, growth):
    """E₁₁, A₁₁ and the divergence, on a graph with the edges of a grid."""
    step = scipy.sparse.diags([-1.0, 1], [0, 1], (cells - 1, cells))
    one = scipy.sparse.identity(cells)
    gradient = scipy.sparse.vstack([scipy.sparse.kron(one, step), scipy.sparse.kron(step, one)])
    k = gradient.shape[0]
    wind = scipy.sparse.diags([-1.0, 1], [-1, 1], (k, k)) * dice.choice([0, 2])
    band = scipy.sparse.diags([1.0, -2.2, 1], [-cells, 0, cells], (k, k))
    a = 10 * band - gradient @ gradient.T + wind + growth * scipy.sparse.identity(k)
    return np.diag(dice.uniform(1, 2, k)), a.toarray(), gradient.toarray()[:, :-1].T


def model(dice, index, cells, growth=0):
    """E and A; T, U and W; and the constant N of the algebraic states."""
    mass, a, g = flow(dice, cells, growth)
    (c, k), sign = g.shape, dice.choice([-1, 1])
    corner = -np.diag(dice.uniform(1, 9, c)) * (index == 1)
    whole = np.block([[a, -g.T], [g * (sign if index == 2 else 1), corner]])
    e = scipy.linalg.block_diag(mass, np.zeros((c, c)))

    def modes(m):
        if index == 1:
            return np.r_[np.eye(k), -np.linalg.solve(m[k:, k:], m[k:, :k])]
        free, seen = scipy.linalg.null_space(g), m[k:, :k] / np.diag(mass)
        return np.r_[free, -np.linalg.solve(seen @ m[:k, k:], seen @ m[:k, :k] @ free)]

    t, left = modes(whole), modes(whole.T).T
    w = np.linalg.solve(left @ e @ t, left)
    return e, whole, t, w @ e, w, -np.linalg.solve(whole, np.eye(k + c) - e @ t @ w), k


@pytest.mark.parametrize("seed", seeds(12))
def test_random_models(seed):
    dice = np.random.default_rng([10, seed])
    index, is_steady, backward = 1 + seed % 2, seed % 3 == 0, dice.random() < 0.5
    e, a, t, u, w, direct, k = model(dice, index, dice.integers(3, 13), 6 * dice.integers(2))
    n = len(e)
    b, c, start = dice.normal(size=(n, 2)), dice.normal(size=(3, n)), dice.normal(size=(n, 1))
    for algebraic in [b[k:], c[:, k:]][dice.integers(2) :][: index - 1 + dice.integers(2)]:
        algebraic[:] = 0
    times, passed = None if is_steady else [0, 0.1, 1], c @ direct @ b
    small = {"A": w @ a @ t, "B": w @ b, "C": c @ t, "t": times, "storage": "dense"}
    if backward:
        exact = lyric.lqr(**small, D=passed, Qf=None if is_steady else lyric.factor(t.T @ start))
        x, gain = w.T @ exact.X @ w, exact.K @ u
    else:
        first = None if is_steady else lyric.factor(u @ start)
        exact = lyric.kalman(**small, S=w @ b @ passed.T, R=np.eye(3) + passed @ passed.T, X0=first)
        x, gain, start = t @ exact.X @ t.T, e @ t @ exact.K, t @ u @ start
    rows = dice.permutation(n) if seed % 4 > 1 else np.arange(n)
    states = dice.permutation(n) if seed % 8 > 5 else rows
    e, a = (scipy.sparse.csc_matrix(m[rows][:, states]) for m in (e, a))
    given = {} if is_steady else {"Qf" if backward else "X0": lyric.factor(start[states])}
    solver = lyric.lqr if backward else lyric.kalman
    found = solver(a, B=b[rows], C=c[:, states], E=e, t=times, storage="low_rank", **given)
    order = rows if backward else states
    assert (found.index, found.finite_modes) == (index, len(u))
    for i in range(len(found)):
        assert relative(found.X[i], x[i][order][:, order]) < 1e-7
        assert relative(found.K[i], gain[i][:, states] if backward else gain[i][rows]) < 1e-7


@pytest.mark.parametrize("cells", [8, 18])
def test_a_steady_gain_stabilises_modes_that_the_cost_leaves_out(cells):
    dice = np.random.default_rng(cells)
    e, a, t, _, w, _, k = model(dice, 2, cells)
    a[:k, :k] += (1 - max(np.linalg.eigvals(w @ a @ t).real)) * e[:k, :k]
    b = np.r_[dice.normal(size=(k, 3)), np.zeros((len(e) - k, 3))]
    pencil = {"A": scipy.sparse.csc_matrix(a), "E": scipy.sparse.csc_matrix(e)}
    found = lyric.lqr(**pencil, B=b, C=np.zeros(len(e)), storage="low_rank")
    before, after = (np.linalg.eigvals(w @ m @ t).real for m in (a, a - b @ found.K[0]))
    np.testing.assert_allclose(np.sort(after), np.sort(-abs(before)), rtol=1e-6)


def test_what_has_no_low_rank_is_refused_or_solved_densely():
    dice, chain = np.random.default_rng(0), scipy.sparse.diags([1, -3, 1], [-1, 0, 1], (500, 500))
    e = scipy.sparse.block_diag([np.ones((2, 2)), scipy.sparse.identity(498)])
    b = dice.normal(size=500)
    with pytest.raises(ValueError, match="zero rows and columns"):
        lyric.lyapunov(chain, B=b, E=e, t=[0, 1], storage="low_rank")
    assert lyric.lyapunov(chain, B=b, E=e, t=[0, 1]).finite_modes == 499
    e, a, *_, k = model(dice, 2, 4)
    with pytest.raises(ValueError, match="derivative"):
        lyric.lqr(a, np.eye(len(e))[-1], C=np.eye(len(e))[-1], E=e, storage="low_rank")
    a[k], a[:, k] = a[-1], a[:, -1]
    with pytest.raises(ValueError, match="level of a pressure"):
        lyric.lyapunov(a, B=np.ones(len(e)), E=e, storage="low_rank")


def test_the_generated_flow_has_the_slowest_mode_of_stokes():
    """On the unit square that is 52.3447, by Bjørstad and Tjøstheim (1999)."""
    rates = []
    for cells in (8, 16):
        n = 3 * cells * cells - 2 * cells - 1
        a, e = (
            matrix_of(f"{{flow_2d_{name}: {{n0: {cells}}}}}", n, n) for name in ("matrix", "mass")
        )
        values = scipy.linalg.eigvals(a, e)
        rates.append(min(abs(values[np.isfinite(values)])))
    assert (4 * rates[1] - rates[0]) / 3 == pytest.approx(52.3447, rel=2e-3)


def test_the_wind_of_the_generated_flow_carries_a_field_along():
    n, field = 84 * 2 + 7, '{flow_2d_vector: {n0: 8, fx: "3*x + y", fy: "x - 3*y"}}'
    wind = matrix_of("{flow_2d_matrix: {n0: 8, viscosity: 0, fx: 2, fy: 5}}", n, n)
    change = (wind @ matrix_of(field, 1, n)[0])[:112].reshape(2, 8, 7)[:, 1:-1, 1:-1]
    np.testing.assert_allclose(change[0], -11)
    np.testing.assert_allclose(change[1], 13)


def test_the_example_agrees_with_dense_storage():
    config = (ROOT / "config" / "stirred-flow.yaml").read_text()
    low, dense = (
        solve(config, "parameters.cells=8", f"solver.storage={s}") for s in ("low_rank", "dense")
    )
    assert relative(low["K"], dense["K"]) < 1e-5
