"""Low-rank storage: the steel rail, and growth up to a million states."""

import numpy as np

from bench.harness import CASES, ROOT, row, run, stored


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
        work = f"Steel rail, n = {n}, dimension {timing.report['dimension']}"
        row(work, timing.units, "units", most=most, error=error, allowed=1e-8)


def growth() -> None:
    timings = {}
    for n0 in (32, 100, 316, 1000):
        grids = ("A.fdm_2d_matrix", "B.fdm_2d_vector", "C.fdm_2d_vector")
        sizes = [f"matrices.{grid}.n0={n0}" for grid in grids] + [f"matrices.C.scale=1/{n0}^2"]
        timing = timings[n0] = run(ROOT / "config" / "large-lqr.yaml", *sizes, repeats=1)
        dimension = timing.report["dimension"]
        work = f"Advection LQR, n = {n0**2}, dimension {dimension}, {timing.seconds:.3g} s"
        row(work, timing.units, "units", error=timing.report["error_estimate"])
        row("    its memory", timing.megabytes, "MB", most=8000 if n0 == 1000 else None)
    row(
        "n0 = 1000 against n0 = 316", timings[1000].seconds / timings[316].seconds, "times", most=30
    )


def main() -> None:
    rail()
    growth()
