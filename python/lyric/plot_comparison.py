"""The order and work-precision plots of the table that `lyric compare --csv` writes."""

import csv
import io
import textwrap
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from lyric.result import ResultError
from lyric.trajectory import Array

MARKERS = "osD^vP<>Xph*"
NEEDED = ("method", "steps", "rtol", "error", "seconds", "reference_error")


@dataclass(frozen=True)
class Trial:
    series: str  # the method, with "adaptive" if it had a tolerance
    steps: float
    error: float
    seconds: float
    reference_error: float


def _decode(content: bytes) -> str:
    """The table may have been through a spreadsheet."""
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", errors="replace")
    return content.decode("utf-8-sig", errors="replace")


def _trial(row: dict[str, str]) -> Trial:
    numbers = (float(row[key].replace(",", ".")) for key in NEEDED[1:] if key != "rtol")
    return Trial(row["method"] + (", adaptive" if row["rtol"] else ""), *numbers)


def _failure(row: dict[str, str]) -> str:
    return f"{row['method']} at " + (
        f"rtol {row['rtol']}" if row["rtol"] else f"{row['steps']} steps"
    )


def read_trials(path: Path, failures: list[str] | None = None) -> list[Trial]:
    """The runs that did not fail. Those that did are added to `failures`."""
    lines = _decode(path.read_bytes()).splitlines()
    start = next((k for k, line in enumerate(lines) if "reference_error" in line.lower()), None)
    if start is None:
        raise ResultError(f"{path} is neither a result of lyric run nor a table of lyric compare")
    delimiter = max(",;\t|", key=lines[start].count)
    table = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=delimiter)
    names = [name.strip().lower() for name in next(table)]
    trials = []
    for cells in table:
        row = {name: cell.strip() for name, cell in zip(names, cells, strict=False)}
        try:
            if any(row.values()) and row["error"]:
                trials.append(_trial(row))
            elif any(row.values()) and failures is not None:
                failures.append(_failure(row))
        except (KeyError, ValueError) as fault:
            line = start + table.line_num
            raise ResultError(
                f"{path}:{line}: a column is missing or not a number: {fault}"
            ) from fault
    if not trials:
        raise ResultError(f"{path} has no run that succeeded")
    return trials


def _asymptotic_slope(steps: Array, errors: Array) -> float | None:
    """Over the finest runs, for as long as they lie on one falling line."""
    order = np.unique(steps, return_index=True)[1]
    x, y = np.log(steps[order]), -np.log(errors[order])
    slopes = np.diff(y) / np.diff(x)
    if len(slopes) == 0 or slopes[-1] <= 0:
        return None
    count = 2 + int(np.cumprod(np.abs(slopes[-2::-1] / slopes[-1] - 1) < 0.1).sum())
    return float(np.polyfit(x[-count:], y[-count:], 1)[0])


def _label_ticks(axes: Axes) -> None:
    """Within two decades, matplotlib would label so many minor ticks that they overlap."""
    low, high = axes.get_xlim()
    axes.xaxis.set_minor_formatter(NullFormatter())
    if high < 100 * low:
        axes.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5)) if high > 5 * low else MaxNLocator(5)
        )
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def _draw_series(order: Axes, work: Axes, trials: list[Trial], place: int) -> None:
    floor = trials[0].reference_error
    steps = np.array([trial.steps for trial in trials])
    errors = np.array([max(trial.error, floor / 10) for trial in trials])
    label, trusted = trials[0].series, errors > 3 * floor
    slope = _asymptotic_slope(steps[trusted], errors[trusted])
    label += "" if slope is None else f" (slope {slope:.1f})"
    for axes, x in ((order, steps), (work, np.array([trial.seconds for trial in trials]))):
        axes.loglog(
            x,
            errors,
            linestyle="--" if "adaptive" in label else "-",
            marker=MARKERS[place % len(MARKERS)],
            color=colormaps["tab10"](place % 10),
            label=label if axes is work else None,
        )


def plot_comparison(path: Path) -> Figure:
    failures: list[str] = []
    trials = read_trials(path, failures)
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    order = figure.add_subplot(1, 2, 1)
    work = figure.add_subplot(1, 2, 2, sharey=order)
    methods = list(dict.fromkeys(trial.series.split(",")[0] for trial in trials))
    for series in dict.fromkeys(trial.series for trial in trials):
        place = methods.index(series.split(",")[0])
        _draw_series(order, work, [trial for trial in trials if trial.series == series], place)
    floor = trials[0].reference_error
    for axes in (order, work):
        axes.grid(alpha=0.3)
        _label_ticks(axes)
        if min(trial.error for trial in trials) < 100 * floor:
            axes.axhline(floor, color="0.4", linestyle=":", label="accuracy of the reference")
    order.set(title="Order", xlabel="steps", ylabel="relative error at the last time")
    work.set(title="Work and precision", xlabel="seconds")
    work.legend(loc="upper left", bbox_to_anchor=(1.02, 1), fontsize="small")
    figure.suptitle(path.name)
    if failures:
        note = "Failed, and not shown: " + ", ".join(failures)
        figure.supxlabel(textwrap.fill(note, 150), fontsize="small", color="firebrick")
    return figure
