"""The three experiments of Li, Zhang and Zhang."""

import statistics
import subprocess
import time

import numpy as np
import scipy.sparse as sp

from bench import krylov
from bench.harness import BUILD, EXPERIMENT_3, OUTPUT, SCRATCH, lyric, probe, relative, row, stored


def gallery() -> None:
    rows = probe("gallery")
    print(f"\nExperiment 1: {len(rows) // 8} small matrices against Arb; median and worst error")
    print(f"l  {'auto':<17}  {'taylor':<17}  {'Taylor action':<17}  taylor beats the action")
    for order in range(1, 9):
        chosen = [found for found in rows if found["l"] == order]
        cells = []
        for name in ("auto", "taylor", "action"):
            errors = [found[name] for found in chosen]
            cells.append(f"{statistics.median(errors):.1e}  {max(errors):.1e} ")
        share = statistics.mean(found["taylor"] < found["action"] for found in chosen)
        print(f"{order}  {'  '.join(cells)}  {share:.0%}")


def laplacian() -> None:
    print("\nExperiment 2: the n = 400 Laplacian against the sine transform")
    print("l  kernel  products  units  error")
    for found in probe("probe", "laplacian"):
        print("{l}  {kernel:<6}  {products:>8.0f}  {units:>5.0f}  {error:.1e}".format(**found))


def actions() -> None:
    """The paper's headline, for l = 1: 0.18 s, against 16 s for kiops and 131 s for expmv."""
    print("\nExperiment 2, l = 1, against actions of the vectorised operator")
    a = (2500 * sp.diags([1, -2, 1], [-1, 0, 1], (400, 400))).tocsr()
    q = np.random.default_rng(1).random((400, 400))
    q += q.T
    files = SCRATCH / "A.npy", SCRATCH / "Q.npy"
    np.save(files[0], a.toarray())
    np.save(files[1], q)
    ours = {}
    for kernel in ("taylor", "auto"):
        ours[kernel] = lyric(
            "phi", *files, "--order", 1, "--kernel", kernel, "-o", OUTPUT, "--force"
        )
        row(f"The kernel {kernel}", ours[kernel].seconds, "s")
    problem = krylov.augmented(a, q, 1)
    for name, action, theirs in [
        ("Krylov action", krylov.by_krylov, 16 / 0.18),
        ("expm_multiply", krylov.by_taylor, 131 / 0.18),
    ]:
        began = time.perf_counter()
        found = action(*problem)[: q.size].reshape(q.shape)
        seconds = time.perf_counter() - began
        row(name, seconds, "s", error=relative(found, stored("phi")))
        for kernel, timing in ours.items():
            row(f"    over {kernel} (the paper: {theirs:.0f})", seconds / timing.seconds, "times")


def _compare(end: float, steps: str, *extra: str) -> None:
    command = [str(BUILD / "lyric"), "compare", str(EXPERIMENT_3), "--steps", steps, *extra]
    print(f"\nExperiment 3 to t = {end}", flush=True)
    subprocess.run(
        [*command, "--reference", "flow", "--set", f"time={{end: {end}, outputs: 2}}"], check=True
    )


def main() -> None:
    gallery()
    laplacian()
    actions()
    methods = ("--methods", "exprb2,exprb3,bdf1,bdf2,cvode")
    table = BUILD / "experiment-3.csv"
    _compare(
        0.05, "16,32,64,128,256,512", *methods, "--rtol", "1e-4,1e-6,1e-8", "--csv", str(table)
    )
    print(f"python -m lyric plot {table} draws the order and work-precision plots")
    _compare(0.1, "100", *methods)
