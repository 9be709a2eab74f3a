"""python -m lyric plot FILE [-o PICTURE]"""

import argparse
import sys
from pathlib import Path

import h5py
from matplotlib.figure import Figure

from lyric.plot_comparison import plot_comparison
from lyric.plot_result import plot_result
from lyric.result import Result, ResultError

BAD_INPUT, OUTPUT_FAILED = 2, 4


def _draw(path: Path) -> Figure:
    if not h5py.is_hdf5(path):
        return plot_comparison(path)
    with Result(path) as result:
        return plot_result(result)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m lyric")
    plot = parser.add_subparsers(dest="command", required=True).add_parser(
        "plot", help="draw a result, or the table of lyric compare"
    )
    plot.add_argument("file", type=Path, help="a result (.h5), or the CSV of lyric compare")
    plot.add_argument(
        "-o",
        "--output",
        type=Path,
        help="a .png, .svg or .pdf (default: the file's name with .png)",
    )
    arguments = parser.parse_args()
    output: Path = arguments.output or Path(arguments.file.stem + ".png")
    if output.suffix.lower() not in (".png", ".svg", ".pdf"):
        parser.error(f"{output} must end in .png, .svg or .pdf")
    try:
        figure = _draw(arguments.file)
    except (ResultError, OSError) as fault:
        print(fault, file=sys.stderr)
        return BAD_INPUT
    try:
        figure.savefig(output, dpi=110)
    except OSError as fault:
        print(f"cannot write {output}: {fault.strerror}", file=sys.stderr)
        return OUTPUT_FAILED
    print(f"wrote {output}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
