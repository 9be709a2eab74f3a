"""The dense solvers with constant coefficients, beside SciPy's and our own CVODE."""

import math
import time

import numpy as np
from scipy.io import loadmat
from scipy.linalg import solve_continuous_are
from scipy.sparse import csc_matrix

from bench.harness import (
    CASES,
    EXPERIMENT_3,
    SCRATCH,
    Array,
    config_of,
    probe,
    relative,
    row,
    run,
    stored,
)
from bench.peers import (
    Attempt,
    advection_diffusion,
    attempt,
    first_to_reach,
    riccati_slope,
    small_plant,
    small_regulator,
    tightening,
    versus,
)

EXACT = "solver={method: flow}"


def fixed_steps() -> None:
    run(EXPERIMENT_3, EXACT, repeats=1)
    exact = stored("X")[-1]
    for method, most in (("exprb2", 250), ("exprb3", 500), ("bdf1", 10000), ("bdf2", 10000)):
        timing = run(EXPERIMENT_3, f"solver.method={method}", repeats=1 if most > 500 else 5)
        error = relative(stored("X")[-1], exact)
        row(f"Experiment 3, 100 steps of {method}", timing.units, "units", most=most, error=error)
        if most <= 500:
            row("    its memory", timing.megabytes, "MB", most=150)
    row(
        "Experiment 3, cvode",
        run(EXPERIMENT_3, "solver={method: cvode}", repeats=1).megabytes,
        "MB",
        most=500,
    )


def transient() -> None:
    """The reference is exprb4, which shares no step with `flow` or with either peer."""
    horizon = "time={end: 0.05, outputs: 2}"
    run(EXPERIMENT_3, horizon, "solver={method: exprb4, steps: 1500}", repeats=1)
    exact = stored("X")[-1]

    def judge() -> float:
        return relative(stored("X")[-1], exact)

    ours = Attempt(run(EXPERIMENT_3, horizon, "solver=null", repeats=5).seconds, judge())
    a, b, c = advection_diffusion(20)
    slope = riccati_slope(lambda _: a, b, c @ c.T)
    scipy = first_to_reach(
        2e-12,
        (
            attempt(
                slope,
                np.eye(400),
                np.array([0.05]),
                lambda x: relative(x[-1], exact),
                "DOP853",
                10 ** (-k / 2),
                1e-2,
            )
            for k in range(14, 27)
        ),
    )
    versus("Experiment 3 to 0.05, against DOP853", ours, scipy, 5, 2e-12)
    cvode = first_to_reach(2e-12, tightening(EXPERIMENT_3, "cvode", range(22, 27), judge, horizon))
    versus("    against cvode", ours, cvode, 30, 2e-12)


def rotated() -> None:
    run(EXPERIMENT_3, "time={end: 1, outputs: 2}", "solver={method: exprb2, steps: 50}", repeats=1)
    basis = np.linalg.qr(np.random.default_rng(2).normal(size=(400, 400)))[0]
    exact = basis @ stored("X")[-1] @ basis.T  # the steady state, where Newton's method has ended
    sparse, b, c = advection_diffusion(20)
    a, b, c = basis @ sparse.toarray() @ basis.T, basis @ b, basis @ c
    config = config_of(
        "{equation: riccati, matrices: {A: A.npy, B: B.npy, C: C.npy, X0: 1},"
        " time: {end: 1, outputs: 2}}",
        A=a,
        B=b,
        C=c,
    )
    ours = Attempt(run(config, repeats=5).seconds, relative(stored("X")[-1], exact))
    # Stability sets its steps, so a tight tolerance costs it little.
    slope = riccati_slope(lambda _: a, b, c @ c.T)
    scipy = attempt(
        slope, np.eye(400), np.array([1.0]), lambda x: relative(x[-1], exact), "DOP853", 1e-11, 1e-2
    )
    versus("The same, dense, to 1, against DOP853", ours, scipy, 100, 2e-12)


def algebraic_limit() -> None:
    """The power plant of CAREX 4.4, over so long a horizon that X is the algebraic solution."""
    model = CASES.parent / "models" / "carex20.mat"
    if not model.exists():
        print("CAREX 4.4: skipped, because ../shared is not here")
        return
    data = loadmat(model)
    a, b, q = (csc_matrix(data[name]).toarray() for name in "ABQ")

    def residual(x: Array) -> float:
        half, xb = x @ a, x @ b
        left = half + half.T + q - xb @ xb.T
        return float(np.linalg.norm(left, 1) / np.linalg.norm(abs(x) @ abs(a), 1))

    config = config_of(f"{{equation: lqr, model: {model}, time: {{end: 1e6, outputs: [0]}}}}")
    ours = Attempt(
        run(config, f"matrices.Q={model}:Q", repeats=1).seconds, residual(stored("X")[0])
    )
    began = time.perf_counter()
    x = solve_continuous_are(a, b, q, np.eye(b.shape[1]))
    scipy = Attempt(time.perf_counter() - began, residual(x))
    versus("CAREX 4.4, against solve_continuous_are", ours, scipy, 1, scipy.error)


def threads() -> None:
    one, two = (run(EXPERIMENT_3, "solver.method=exprb2", threads=k).seconds for k in (1, 2))
    row("Experiment 3, exprb2, two threads against one", one / two, "times", least=1.4)


def subnormals() -> None:
    """A rod whose sensor and actuator are far apart, against the same rod in a dense basis."""
    n = 500
    rod = np.eye(n, k=-1) - 2 * np.eye(n) + np.eye(n, k=1)
    clocks = []
    for basis in (np.eye(n), np.linalg.qr(np.random.default_rng(6).normal(size=(n, n)))[0]):
        config = config_of(
            "{equation: lqr, matrices: {A: A.npy, B: B.npy, C: C.npy, Qf: 1},"
            " time: {end: 100, outputs: 11}, solver: {storage: dense}}",
            A=basis @ rod @ basis.T,
            B=basis[:, :1],
            C=basis[:, -1:].T,
        )
        timing = run(config)
        clocks.append(timing.seconds / timing.report["products"])
    row("A product with far tails, against one without", clocks[0] / clocks[1], "times")


def small() -> None:
    a, b = small_plant()
    config_of("", A=a, B=b)
    peer, worst = small_regulator(a, b)
    found = probe("probe", "regulator", SCRATCH / "A.npy", SCRATCH / "B.npy")
    gains = np.reshape(found["gains"], (101, len(a), 3)).transpose(0, 2, 1)
    versus(
        "LQR, n = 12, against solve_ivp", Attempt(found["seconds"], worst(gains)), peer, 20, 1e-10
    )


def growth() -> None:
    """Dense A and Q of full rank, so that no thin or sparse path applies."""
    timings = {}
    for n in (400, 4000):
        dice = np.random.default_rng(5)
        config = config_of(
            "{equation: lqr, matrices: {A: A.npy, B: B.npy, Qf: 1},"
            " time: {end: 10, outputs: 3}, output: {save: [K]}}",
            A=dice.normal(size=(n, n)) / math.sqrt(n) - 1.5 * np.eye(n),
            B=dice.normal(size=(n, 4)) / math.sqrt(n),
        )
        timings[n] = run(config, repeats=3 if n < 1000 else 1)
    exponent = math.log10(timings[4000].seconds / timings[400].seconds)
    row("Dense flow from n = 400 to 4000: time grows as n to the", exponent, "power", most=3)
    row("    memory at n = 4000", timings[4000].megabytes * 1e6 / (8 * 4000**2), "arrays", most=16)


def main() -> None:
    for measure in (
        fixed_steps,
        transient,
        rotated,
        algebraic_limit,
        threads,
        subnormals,
        small,
        growth,
    ):
        measure()
