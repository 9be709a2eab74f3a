"""Low-rank storage: the steel rail, a plant that varies, and up to a million states."""

import numpy as np
import scipy.io
import scipy.sparse

from bench.harness import CASES, ROOT, SCRATCH, config_of, lyric, relative, row, run, stored

GRIDS = ("A.fdm_2d_matrix", "B.fdm_2d_vector", "C.fdm_2d_vector")


def rail() -> None:
    for n, most in ((1357, 400), (5177, 900)):
        config = CASES / f"rail-{n}.yaml"
        if not config.exists():
            print(f"Steel rail, n = {n}: skipped, because ../shared is not here")
            continue
        timing, wanted = run(config, repeats=5), np.load(config.with_suffix(".npz"))
        times, gains = stored("t"), stored("K")
        error = max(
            float(np.linalg.norm(gains[np.abs(times - t).argmin()] - k) / np.linalg.norm(k))
            for t, k in zip(wanted["t"], wanted["K"], strict=True)
            if k.any()
        )
        work = (
            f"Steel rail, n = {n}, dimension {timing.report['dimension']}, {timing.seconds:.3g} s"
        )
        row(work, timing.units, "units", most=most, error=error, allowed=1e-8)


def growth() -> None:
    timings = {}
    for n0 in (32, 100, 316, 1000):
        sizes = [f"matrices.{grid}.n0={n0}" for grid in GRIDS] + [f"matrices.C.scale=1/{n0}^2"]
        timing = timings[n0] = run(ROOT / "config" / "large-lqr.yaml", *sizes, repeats=1)
        dimension = timing.report["dimension"]
        work = f"Advection LQR, n = {n0**2}, dimension {dimension}, {timing.seconds:.3g} s"
        row(work, timing.units, "units", error=timing.report["error_estimate"])
        row("    its memory", timing.megabytes, "MB", most=8000 if n0 == 1000 else None)
    row(
        "n0 = 1000 against n0 = 316", timings[1000].seconds / timings[316].seconds, "times", most=30
    )


def flow() -> None:
    grids = [f"matrices.{grid}.n0=316" for grid in GRIDS] + ["matrices.C.scale=1/316^2"]
    plain = run(ROOT / "config" / "large-lqr.yaml", *grids, "solver.rtol=1e-6", repeats=1)
    timing = run(ROOT / "config" / "stirred-flow.yaml", "parameters.cells=183", repeats=1)
    work = f"Flow, 100,100 unknowns, dimension {timing.report['dimension']}, {timing.seconds:.3g} s"
    row(work, timing.seconds / plain.seconds, "x advection", most=10)
    row("    its memory", timing.megabytes, "MB", most=4000)


WIND = """
equation: lqr
matrices:
  A:
    sum:
      - {{fdm_2d_matrix: {{n0: 200}}, scale: "0.6 + 0.5*sin(40*{t})"}}
      - {{fdm_2d_matrix: {{n0: 200, fx: "10*x", fy: "40*y"}}, scale: "(1 + cos(30*{t}))/2"}}
  B: {{fdm_2d_vector: {{n0: 200, f: "x <= 0.3"}}, scale: 0.64}}
  C: {{fdm_2d_vector: {{n0: 200, f: "y >= 0.7"}}, scale: 0.08}}
time: {{end: 0.1, outputs: 3}}
solver: {{storage: low_rank, rtol: 1e-6}}
"""
CUBE = """
equation: lqr
matrices:
  A: {{fdm_3d_matrix: {{n0: {n0}, fx: "10*x", fy: "20*y", fz: 5}}}}
  B: {{fdm_3d_vector: {{n0: {n0}, f: "x <= 0.3"}}}}
  C: {{fdm_3d_vector: {{n0: {n0}, f: "z >= 0.7"}}, scale: 1/{n0}^3}}
time: {{end: 0.1, outputs: 3}}
solver: {{storage: low_rank, rtol: 1e-6}}
"""


def wind() -> None:
    frozen, varying = (run(config_of(WIND.format(t=t)), repeats=1) for t in ("0", "t"))
    work = f"Varying wind, dimension {varying.report['dimension']}, {varying.seconds:.3g} s"
    row(work, varying.seconds / frozen.seconds, "x frozen", most=10)


GRAMIAN = "{equation: lyapunov, matrices: {A: A.mtx, B: L.npy}, time: {end: 0.1, outputs: 2}}"


def phi_factors() -> None:
    """Diffusion on a square of 100,489 points, without a wind and with one."""
    n0 = 317
    x, eye = np.arange(1, n0 + 1) / (n0 + 1), scipy.sparse.identity(n0)
    second = scipy.sparse.diags([1, -2, 1], [-1, 0, 1], (n0, n0)) * (n0 + 1) ** 2
    first = scipy.sparse.diags(x) @ scipy.sparse.diags([-1, 1], [-1, 1], (n0, n0)) * (n0 + 1) / 2
    loads = np.column_stack([np.tile(x <= 0.1, n0), np.repeat(abs(x - 0.5) < 0.2, n0)]) * 1.0
    for speed in (0, 100):
        a = scipy.sparse.kron(eye, second - speed / 10 * first)
        scipy.io.mmwrite(SCRATCH / "A.mtx", a + scipy.sparse.kron(second - speed * first, eye))
        gramian = run(config_of(GRAMIAN, L=loads), repeats=2)
        files = SCRATCH / "A.mtx", SCRATCH / "L.npy", "-o", SCRATCH / "phi.h5"
        phi = lyric("phi", *files, "--factor", "--order", 3, "--time", 0.1, repeats=2)
        work = f"phi_3 in factors, wind {speed}, dimension {phi.report['dimension']}"
        row(f"{work}, {phi.seconds:.3g} s", phi.seconds / gramian.seconds, "x Gramian", most=2)


def cube_with(n0: int, ranks: int) -> float:
    timing = run(config_of(CUBE.format(n0=n0)), repeats=1, threads=1, ranks=ranks)
    solver = f"PETSc on {ranks} rank(s)" if ranks else "factors"
    work = f"Cube, n = {n0**3}, {solver}, dimension {timing.report['dimension']}"
    row(work, timing.seconds, "s", error=timing.report["error_estimate"])
    row("    its memory, of the largest rank", timing.megabytes, "MB", most=8000)
    return timing.seconds


def cube() -> None:
    direct = cube_with(45, 0)
    gains = stored("K")[0]
    for ranks in (1, 2):
        seconds = cube_with(45, ranks)
        error = relative(stored("K")[0], gains)
        row(
            "    against the factors", direct / seconds, "times", least=3, error=error, allowed=1e-5
        )


def million() -> None:
    growth_in_time = cube_with(100, 1) / cube_with(46, 1)
    row("n0 = 100 against n0 = 46", growth_in_time, "times", most=20)


def main() -> None:
    rail()
    growth()
    flow()
    wind()
    phi_factors()
    cube()
    million()
