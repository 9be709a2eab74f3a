"""What users of other control packages expect: poles, a summary, and a reader of matrices."""

import lyric
import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
from conftest import relative

pytestmark = [pytest.mark.release_only, pytest.mark.filterwarnings("error::UserWarning")]


def distance(found, expected):
    gaps = abs(found[:, None] - expected)
    return max(gaps.min(0).max(), gaps.min(1).max()) / abs(expected).max()


@pytest.mark.parametrize("seed", range(30))
def test_poles_are_those_of_scipys_regulator_in_any_units(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(2, 7), random.integers(2, 4)
    a, b = random.normal(size=(n, n)), random.normal(size=(n, m))
    rows, cols = 10 ** random.uniform(-4, 4, (2, n))
    e = np.eye(n) + 0.1 * random.normal(size=(n, n))
    given = rows[:, None] * (e @ a) * cols, rows[:, None] * (e @ b), np.diag(cols**2), np.eye(m)
    mass = rows[:, None] * e * cols
    if seed % 3 == 0:
        found = lyric.lqr(*given, E=mass).poles
        k = b.T @ scipy.linalg.solve_continuous_are(a, b, np.eye(n), np.eye(m))
    elif seed % 3 == 1:
        found = lyric.dlqr(*given, E=mass).poles
        x = scipy.linalg.solve_discrete_are(a, b, np.eye(n), np.eye(m))
        k = np.linalg.solve(np.eye(m) + b.T @ x @ b, b.T @ x @ a)
    else:
        held = lyric.lqr(*given, E=mass, hold=lyric.every(0.3))
        step = scipy.linalg.expm(0.3 * np.block([[a, b], [np.zeros((m, n + m))]]))
        found, k, a, b = held.poles, held.K[0] / cols, step[:n, :n], step[:n, n:]
    assert distance(found, np.linalg.eigvals(a - b @ k)) < 1e-7
    np.testing.assert_array_equal(found, np.sort_complex(found))


@pytest.mark.parametrize(
    ("solve", "reason"),
    [
        (lambda: lyric.lqr(1, 1, t=[0, 1]), "only a steady regulator"),
        (lambda: lyric.kalman(1, 1), "only a steady regulator"),
        (lambda: lyric.lqr(-np.eye(2), [1, 0], E=np.diag([1, 0])), "singular E"),
        (lambda: lyric.lqr(1, 1, save="X"), "does not hold K"),
    ],
)
def test_poles_are_refused_with_the_reason(solve, reason):
    solution = solve()
    with pytest.raises(lyric.ResultError, match=reason):
        _ = solution.poles


def test_a_notebook_shows_a_summary_of_a_solution_and_of_its_file():
    solution = lyric.lqr(np.eye(2), np.eye(2), t=[1.7e9, 1.7e9 + 0.5, 1.7e9 + 2])
    solution.save("two.h5")
    with lyric.open("two.h5") as result:
        for shown in (solution._repr_html_(), result._repr_html_()):
            assert "lqr, n = 2" in shown
            assert "1700000000 to 1700000002" in shown
            assert "estimated error" in shown


def test_read_gives_what_other_programs_wrote():
    m = np.arange(6.0).reshape(2, 3)
    scipy.io.savemat("two.mat", {"dense": m, "sparse": scipy.sparse.csc_matrix(m)})
    scipy.io.mmwrite("m.mtx", scipy.sparse.coo_matrix(m))
    np.savetxt("m.csv", m, delimiter=",", header="a,b,c", comments="")
    np.save("m.npy", m)
    np.save("v.npy", m[1])
    for found in (lyric.read("two.mat", "dense"), lyric.read("m.csv"), lyric.read("m.npy")):
        np.testing.assert_array_equal(found, m)
    for found in (lyric.read("two.mat", "sparse"), lyric.read("m.mtx")):
        np.testing.assert_array_equal(found.toarray(), m)
    np.testing.assert_array_equal(lyric.read("v.npy"), m[1])
    assert relative(lyric.read("m.csv", "b").ravel(), m[:, 1]) == 0
    with pytest.raises(ValueError, match="dense"):
        lyric.read("two.mat")
    with pytest.raises(ValueError, match="absent"):
        lyric.read("absent.npy")


def test_the_manuals_table_of_other_packages():
    a, b, q, r = np.array([[-1, 2], [0, -3.0]]), np.array([[1], [2.0]]), np.diag([2, 1.0]), [[3.0]]
    cross = np.array([[0.1], [0.2]])
    x = scipy.linalg.solve_continuous_are(a, b, q, r, s=cross)
    assert relative(lyric.lqr(a, b, q, r, S=cross).X[0], x) < 1e-10
    x = scipy.linalg.solve_continuous_are(a.T, b, 5 * cross @ cross.T, r)
    assert relative(lyric.kalman(a, b.T, 5, r, B=cross).K[0], x @ b / 3) < 1e-10
    x = scipy.linalg.solve_continuous_lyapunov(a, q)
    assert relative(lyric.lyapunov(a, -q).X[0], x) < 1e-10
    assert relative(lyric.discretize(a, b, t=[0, 0.5]).A[0], scipy.linalg.expm(a / 2)) < 1e-10
