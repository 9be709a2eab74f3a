"""The three experiments of Li, Zhang and Zhang."""

import statistics
import subprocess

from bench.harness import BUILD, EXPERIMENT_3, probe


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


def _compare(end: float, steps: str, *extra: str) -> None:
    command = [str(BUILD / "lyric"), "compare", str(EXPERIMENT_3), "--steps", steps, *extra]
    print(f"\nExperiment 3 to t = {end}", flush=True)
    subprocess.run(
        [*command, "--reference", "flow", "--set", f"time={{end: {end}, outputs: 2}}"], check=True
    )


def main() -> None:
    gallery()
    laplacian()
    methods = ("--methods", "exprb2,exprb3,bdf1,bdf2,cvode")
    table = BUILD / "experiment-3.csv"
    _compare(
        0.05, "16,32,64,128,256,512", *methods, "--rtol", "1e-4,1e-6,1e-8", "--csv", str(table)
    )
    print(f"python -m lyric plot {table} draws the order and work-precision plots")
    _compare(0.1, "100", *methods)
