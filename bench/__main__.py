"""./dev bench [SUITE..]"""

import argparse
import re
from pathlib import Path

from bench import bindings, compiled, control, kernel, large, paper, release, solvers, varying
from bench.harness import THREADS, probe

SUITES = {
    "kernel": kernel,
    "solvers": solvers,
    "varying": varying,
    "large": large,
    "bindings": bindings,
    "control": control,
    "compiled": compiled,
    "release": release,
    "paper": paper,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev bench")
    parser.add_argument(
        "suites",
        nargs="*",
        default=["kernel", "solvers", "varying", "large", "bindings", "control"],
        metavar="SUITE",
        help="kernel, solvers, varying, large, bindings, control (these six by default), "
        "compiled, release or paper; or one function of a suite, such as solvers.small",
    )
    chosen = []
    for name in parser.parse_args().suites:
        suite, _, part = name.partition(".")
        if not hasattr(SUITES.get(suite), part or "main"):
            parser.error(f"there is no benchmark {name}")
        chosen.append(getattr(SUITES[suite], part or "main"))
    clock = probe("probe", "unit", 400, THREADS)
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(
        f"{model[1] if model else 'Unknown processor'}, {THREADS} threads, OpenBLAS kernel "
        f"{clock['kernel']}. A unit is one 400x400 dgemm: {1e3 * clock['seconds']:.2f} ms."
    )
    for measure in chosen:
        measure()


if __name__ == "__main__":
    main()
