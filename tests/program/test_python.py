"""Solving from Python."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import lyric
import numpy as np
import pytest
import scipy.integrate
import scipy.interpolate
import scipy.linalg
import scipy.signal
import scipy.sparse
from conftest import ROOT, load, relative, report, write

pytestmark = [pytest.mark.release_only, pytest.mark.filterwarnings("error::UserWarning")]
A, B = np.array([[0, 1, 0], [-2, -1, 1], [1, 0, -3]]), np.array([[0, 1], [1, 0], [0, 2]])
T = np.linspace(0, 3, 7)


def swinging(t):
    return A + np.sin(2 * t) * np.eye(3, k=1)


def by_scipy(a, b, t, q=1.0, r=1.0, breaks=()):
    """X of the regulator from Qf = 0, integrated piece by piece."""

    def slope(now, y):
        x, inside = y.reshape(3, 3), np.clip(now, low + 1e-13, high - 1e-13)
        half, xb = x @ a(inside), x @ b(inside)
        return (xb @ xb.T / r - half - half.T - q * np.eye(3)).ravel()

    edges, found = np.unique([*t, *breaks]), {t[-1]: np.zeros(9)}
    for low, high in zip(edges[-2::-1], edges[:0:-1], strict=True):
        found[low] = scipy.integrate.solve_ivp(
            slope, (high, low), found[high], "DOP853", rtol=1e-13, atol=1e-20
        ).y[:, -1]
    return np.reshape([found[one] for one in t], (-1, 3, 3))


def worst(found, exact):
    return max(relative(a, b) for a, b in zip(found, exact, strict=True) if b.any())


def test_each_equation_has_its_closed_form():
    assert worst(lyric.lqr(0, 1, t=T).K, np.tanh(3 - T)) < 1e-13
    assert worst(lyric.kalman(0, 1, 4, t=T).K, 2 * np.tanh(2 * T)) < 1e-13
    assert worst(lyric.riccati(0, 1, X0=2, t=T).X, 2 / (1 + 2 * T)) < 1e-13
    assert worst(lyric.lyapunov(-1, B=3, E=2, t=T).X, -2.25 * np.expm1(-T)) < 1e-13
    operator = 0.5 * (np.kron(A, np.eye(3)) + np.kron(np.eye(3), A))
    exact = np.linalg.solve(operator, (scipy.linalg.expm(operator) - np.eye(9)) @ (B @ B.T).ravel())
    assert relative(lyric.phi(A, lyric.factor(B), 1, t=0.5).ravel(), exact) < 1e-13


@pytest.mark.parametrize(
    "dress",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda m: m.astype(np.float32),
        lambda m: m.astype(">f8"),
        lambda m: m.astype(np.int8),
        lambda m: m * Fraction(1),
        lambda m: np.repeat(m[::-1], 2, axis=1).astype(float)[::-1, ::2],
        scipy.sparse.coo_matrix,
        lambda m: lambda t: scipy.sparse.csr_matrix(m),
        lambda m: lambda t: m.tolist(),
        lambda m: lyric.samples([0, 3], [m, m]),
    ],
)
def test_a_matrix_in_any_form(dress):
    solution = lyric.lqr(dress(A), dress(B), 2, dress(np.eye(2, dtype=int) * 3), t=T)
    exact = by_scipy(lambda t: A, lambda t: B, T, 2, 3)
    assert type(solution.X) is type(solution.K) is np.ndarray
    assert worst(solution.X, exact) < 1e-7
    assert worst(solution.K, B.T @ exact / 3) < 1e-7


def test_vectors_and_numbers_take_their_size_from_their_place():
    b, eye = B[:, 0], np.eye(3)
    assert lyric.lqr(A, b, t=T).K.shape == (7, 1, 3)
    assert lyric.lqr(1, [1, 2], t=T).K.shape == (7, 1, 2)
    assert lyric.lqr([[1]], [1, 2], t=T).K.shape == (7, 2, 1)
    short = lyric.kalman(-1, b, lambda t: 1 + t, lyric.samples([0, 3], [1, 2]), X0=3, t=T)
    long = lyric.kalman(
        -eye, [b], lambda t: (1 + t) * eye, lambda t: [[1 + t / 3]], X0=3 * eye, t=T
    )
    assert worst(short.K, long.K) < 1e-7
    assert lyric.riccati(A, B=b, C=b, t=T).X.shape == (7, 3, 3)


def test_a_system_has_its_states_weighed():
    system, q = scipy.signal.StateSpace(A, B, np.ones((1, 3)), np.zeros((1, 2))), np.diag([1, 2, 3])
    exact = B.T @ scipy.linalg.solve_continuous_are(A, B, q, 2 * np.eye(2)) / 2
    for arguments, named in (((q, 2), {}), ((q,), {"R": 2}), ((), {"Q": q, "R": 2})):
        assert relative(lyric.lqr(system, *arguments, **named, t=[0, 99]).K[0], exact) < 1e-12
    with pytest.raises(ValueError, match="discrete"):
        lyric.lqr(system.to_discrete(0.1), t=T)


@pytest.mark.parametrize("kind", ["linear", "hold", "cubic"])
@pytest.mark.parametrize("knots", [[0, 3], [-1, 1, 3], [0, 0.2, 2, 3], [0, 0.1, 0.7, 1, 2.2, 3]])
def test_samples(kind, knots):
    values = np.array([B * np.cos(k) for k in knots])
    curve = {
        "linear": scipy.interpolate.interp1d(knots, values, axis=0),
        "hold": scipy.interpolate.interp1d(knots, values, "previous", axis=0),
        "cubic": scipy.interpolate.CubicSpline(knots, values),
    }[kind]
    exact = by_scipy(lambda t: A, curve, T, breaks=np.clip(knots, 0, 3))
    assert worst(lyric.lqr(A, lyric.samples(knots, values, kind), t=T).X, exact) < 1e-7


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("A", {"A": np.ones((3, 2))}),
        ("A", {"A": A * 1j}),
        ("A", {"A": "plant"}),
        ("A", {"A": [[1, 2], [3]]}),
        ("A", {"A": np.ones((7, 3, 3))}),
        ("A", {"A": np.ma.masked_equal(A, 0)}),
        ("A", {"A": lambda t: A if t < 1 else A[:2]}),
        ("A", {"A": lambda t: A * (np.nan if t > 1 else 1)}),
        ("A", {"A": lambda t: None}),
        ("A", {"A": lyric.samples([0, 2], [A, A])}),
        ("A", {"A": lyric.samples([3, 0], [A, A])}),
        ("B", {"B": B.T}),
        ("B", {"B": None}),
        ("B", {"B": np.empty((3, 0))}),
        ("B", {"B": lyric.factor(B)}),
        ("Q", {"Q": A}),
        ("Q", {"Q": [1, 2, 3]}),
        ("R", {"R": 0}),
        ("S", {"S": 1}),
        ("Qf", {"Qf": lambda t: 1}),
        ("X0", {"X0": 1}),
        ("t", {"t": 5}),
        ("t", {"t": T[::-1]}),
        ("t", {"t": [0, np.inf]}),
        ("rtol", {"rtol": -1}),
        ("rtol", {"rtol": "tight"}),
        ("steps", {"steps": 2.5}),
        ("method", {"method": "rk4"}),
        ("save", {"save": ["Z"]}),
    ],
)
def test_bad_input_is_named(name, arguments):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        lyric.lqr(**{"A": A, "B": B, "t": T} | arguments)


def test_a_failure_carries_the_records_so_far():
    with pytest.raises(lyric.SolveError, match="blows up at t = 1.57") as caught:
        lyric.riccati(0, -1, 1, t=T)
    partial = pickle.loads(pickle.dumps(caught.value)).solution
    assert not partial.complete
    assert worst(partial.X, np.tan(T[:4])) < 1e-7
    assert relative(partial.X_at(1.2), np.tan(1.2)) < 1e-7


def test_doubt_is_a_warning():
    with pytest.warns(lyric.AccuracyWarning, match="estimated relative error") as seen:
        lyric.kalman(np.eye(2), [1, -1], np.diag([3, 0.7]), X0=1, t=[0, 48])
    assert seen[0].filename == __file__


@pytest.mark.parametrize("value", [A, 1])
def test_an_exception_in_a_function_arrives_as_itself(value):
    fault, calls = KeyError("mine"), []

    def plant(t):
        calls.append(t)
        if len(calls) > 1050:
            raise fault
        return value

    with pytest.raises(KeyError) as caught:
        lyric.lqr(plant, B, t=T)
    assert caught.value is fault
    assert len(calls) == 1051


def test_ctrl_c_stops_a_solve_that_would_take_hours():
    """The timer runs only if the GIL is free."""
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        lyric.lqr(A, B, t=[0, 1], method="bdf2", steps=2**31 - 1)


def test_ctrl_c_stops_a_sweep_on_threads():
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    endless = {"t": [0, 1], "method": "bdf2", "steps": 2**31 - 1}
    with pytest.raises(KeyboardInterrupt), ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda weight: lyric.lqr(A, B, weight, **endless), [1, 2]))
    assert lyric.lqr(0, 1).K[0] == pytest.approx(1)


def test_a_signal_stops_phi_in_the_middle():
    """Python runs a handler during the call only if the call polls."""
    a = 1e3 * np.random.default_rng(0).standard_normal((700, 700))
    calls = []

    def handle(*_):
        calls.append(1)
        if len(calls) == 3:
            raise TimeoutError

    before = signal.signal(signal.SIGALRM, handle)
    signal.setitimer(signal.ITIMER_REAL, 0.1, 0.1)
    try:
        with pytest.raises(TimeoutError):
            lyric.phi(a - a.T, 1, 20, kernel="taylor")
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_progress(capsys):
    shares = []

    def stop_soon(share):
        shares.append(share)
        if len(shares) == 3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        lyric.lqr(A, B, t=[0, 1], method="bdf2", steps=2**31 - 1, progress=stop_soon)
    assert shares == sorted(shares)
    assert 0 < shares[-1] < 1
    lyric.lqr(A, B, t=T, progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("a", "b", "breaks"),
    [
        (lambda t: A, lambda t: 300 * B, []),
        (swinging, lambda t: B, []),
        (swinging, lambda t: B * (1 if t < 1.1 else 3), [1.1]),
        (lambda t: A * (1 + abs(t - 2)), lambda t: B, [2]),
    ],
)
def test_between_the_records(a, b, breaks):
    t = np.unique([0, 3, *np.random.default_rng(2).uniform(0, 3, 25), *(3 - 0.1 ** np.arange(5))])
    solution, exact = lyric.lqr(a, b, t=[0, 3]), by_scipy(a, b, t, breaks=breaks)
    assert worst(solution.X_at(t), exact) < 1e-7
    assert worst(map(solution.K_at, t), [b(s).T @ x for s, x in zip(t, exact, strict=True)]) < 1e-7
    with pytest.raises(ValueError, match="outside the horizon"):
        solution.K_at(3.001)


def test_between_records_that_a_period_divides():
    turn = [[0, 16 * np.pi], [-16 * np.pi, 0]]
    solution = lyric.lyapunov(turn, X0=np.diag([1e-9, 0]), t=np.arange(9))
    t = np.random.default_rng(3).uniform(0, 8, 50)
    exact = 1e-9 * np.cos(16 * np.pi * t) ** 2
    np.testing.assert_allclose(solution.X_at(t)[:, 0, 0], exact, rtol=0, atol=1e-16)


def test_later_changes_of_the_data_do_not_reach_a_solution():
    b, gain = B.astype(float), [1.0]
    copied, called = lyric.lqr(A, b, t=T), lyric.lqr(A, lambda t: gain[0] * B, t=T)
    b *= 2
    gain[0] = 2
    assert relative(copied.K_at(1e-9), copied.K[0]) < 1e-7
    with pytest.raises(lyric.ResultError, match="has changed"):
        called.K_at(0.1)


def rod(size, n=600, **options):
    a = scipy.sparse.diags([1, -2, 1], [-1, 0, 1], (n, n)) * 100.0
    return lyric.lqr(a, size * np.ones(n), C=np.linspace(0, 1, n), t=[0, 0.5, 1], **options)


def test_low_rank_storage_is_lazy_and_can_be_saved():
    solution, dense = rod(1, 80, storage="low_rank"), rod(1, 80)
    assert isinstance(solution.X, lyric.Records)
    assert relative(solution.K_at(0.7), dense.K_at(0.7)) < 2e-7
    assert relative(solution.X_at(0.7), dense.X_at(0.7)) < 2e-7
    pickle.loads(pickle.dumps(solution)).save("low.h5")
    dense.save("dense.h5")
    assert report("info", "low.h5")["n"] == 80
    assert report("diff", "low.h5", "dense.h5")["X"] < 2e-7


def test_saving_replaces_only_its_own_files():
    solution = lyric.lqr(A, B, t=T, save="K")
    for _ in range(2):
        solution.save("a.h5")
    assert "X" not in load("a.h5")
    np.testing.assert_array_equal(load("a.h5")["K"], solution.K)
    with pytest.raises(FileExistsError):
        solution.save(write("notes"))
    assert Path("case.yaml").read_text() == "notes"
    solution.save("case.yaml", force=True)
    assert sorted(path.name for path in Path().iterdir()) == ["a.h5", "case.yaml"]


def regulator(weight):
    return lyric.lqr(lambda t: swinging(t), B, R=weight, t=T)


def test_a_small_solve_takes_one_thread_and_gives_the_others_back():
    blas, seen = ctypes.CDLL("libopenblas.so.0"), set()
    before = blas.openblas_get_num_threads()

    def plant(t):
        seen.add(blas.openblas_get_num_threads())
        if 0.5 < t < 1:
            raise KeyError(t)
        return A

    blas.openblas_set_num_threads(2)
    lyric.lqr(plant, B, t=[2, 3])
    with pytest.raises(KeyError):
        lyric.lqr(plant, B, t=[0, 2])
    after = blas.openblas_get_num_threads()
    blas.openblas_set_num_threads(before)
    assert 1 in seen
    assert after == 2


def cube(size):
    line, eye = scipy.sparse.diags([1, -2, 1], [-1, 0, 1], (14, 14)), scipy.sparse.eye(14)
    a = scipy.sparse.kronsum(scipy.sparse.kronsum(line, line), line - eye)
    return lyric.lqr(a, np.full(14**3, size), C=np.ones(14**3), t=[0, 1], rtol=1e-5)


@pytest.mark.parametrize("job", [regulator, cube])
def test_a_sweep_on_threads_and_after_a_fork(job):
    weights = [0.1, 1, 10]
    serial = list(map(job, weights))
    with ThreadPoolExecutor(3) as threads:
        threaded = list(threads.map(job, weights))
    with multiprocessing.get_context("fork").Pool(2) as processes:
        forked = processes.map_async(job, weights).get(200)
    for one, *others in zip(serial, threaded, forked, strict=True):
        for other in others:
            assert relative(other.K, one.K) < 1e-12
    assert relative(forked[0].K_at(0.3), serial[0].K_at(0.3)) < 1e-12


def test_a_config_runs_in_the_process():
    config = ROOT / "config" / "swing-up.yaml"
    solution = lyric.run(config, {"time.outputs": np.array([0, 1]), "solver.rtol": 1e-9})
    assert not list(Path().iterdir())
    report("run", config, "-o", "out.h5", "--set", "time.outputs=[0, 0.4, 1]")
    assert worst(solution.K_at([0, 0.4, 1]), load("out.h5")["K"]) < 2e-7
    assert "1e-09" in solution.config
    assert solution.plot("a.png").axes
    with pytest.raises(ValueError, match=r"swing-up.yaml:\d+: .*rtol"):
        lyric.run(config, {"solver.rtol": 7})
    with pytest.warns(UserWarning, match="chooses its own steps"):
        lyric.run(config, {"solver": {"method": "cvode", "steps": 5}})


def test_a_sparse_matrix_is_never_made_dense():
    n = 400_000
    solution = lyric.lyapunov(-scipy.sparse.identity(n, format="csc"), B=np.eye(n, 1), t=[0, 1])
    assert solution.trace[1] == pytest.approx((1 - np.exp(-2)) / 2, rel=1e-7)
