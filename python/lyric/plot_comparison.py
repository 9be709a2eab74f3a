"""The order and work-precision plots of a comparison, from Python or from its CSV file."""

import csv
import io
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from lyric.matrices import choose
from lyric.result import ResultError
from lyric.trajectory import Array

MARKERS = "osD^vP<>Xph*"
NEEDED = ("method", "steps", "rtol", "error", "seconds", "reference_error")
MOST_EXTRA_DECADES = 6
COSTS = {"steps": "steps", "seconds": "seconds", "products": "matrix products"}


@dataclass(frozen=True)
class Trial:
    series: str  # the method, with "adaptive" if it had a tolerance
    steps: float
    error: float
    seconds: float
    reference_error: float
    products: float = np.nan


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


def _draw_series(axes: Axes, trials: list[Trial], place: int, against: str) -> None:
    floor = trials[0].reference_error
    steps = np.array([trial.steps for trial in trials])
    errors = np.array([max(trial.error, floor / 10) for trial in trials])
    label, trusted = trials[0].series, errors > 3 * floor
    slope = _asymptotic_slope(steps[trusted], errors[trusted])
    axes.loglog(
        [getattr(trial, against) for trial in trials],
        errors,
        linestyle="--" if label.endswith(", adaptive") else "-",
        marker=MARKERS[place % len(MARKERS)],
        markersize=5,
        color=colormaps["tab10"](place % 10),
        label=label + ("" if slope is None else f" (slope {slope:.1f})"),
    )


def _draw(axes: Axes, trials: list[Trial], against: str) -> None:
    methods = list(dict.fromkeys(trial.series.split(",")[0] for trial in trials))
    for series in dict.fromkeys(trial.series for trial in trials):
        place = methods.index(series.split(",")[0])
        _draw_series(axes, [trial for trial in trials if trial.series == series], place, against)
    floor = trials[0].reference_error
    if min(trial.error for trial in trials) < 100 * floor:
        axes.axhline(floor, color="0.4", linestyle=":", label="accuracy of the reference")
    axes.grid(alpha=0.3)
    axes.set(xlabel=COSTS[against], ylabel="relative error")
    _label_ticks(axes)


def _trials_of(table: Mapping[str, NDArray[Any]]) -> list[Trial]:
    return [
        Trial(
            table["method"][k] + ("" if np.isnan(table["rtol"][k]) else ", adaptive"),
            *(
                table[key][k]
                for key in ("steps", "error", "seconds", "reference_error", "products")
            ),
        )
        for k in np.flatnonzero(table["status"] != "failed")
    ]


def _legend_below_the_lines(axes: Axes) -> None:
    """Errors fall to the right, so the lower left corner is free, or can be made so."""
    legend = axes.legend(loc="lower left", fontsize="small", frameon=False)
    curves = [line for line in axes.lines if line.get_marker() != "None"]
    for _ in range(MOST_EXTRA_DECADES):
        axes.figure.canvas.figure.draw_without_rendering()
        box = legend.get_window_extent()
        paths = [line.get_transform().transform_path(line.get_path()) for line in curves]
        if not any(path.intersects_bbox(box, filled=False) for path in paths):
            break
        axes.set_ylim(bottom=axes.get_ylim()[0] / 10)


def plot_table(
    table: Mapping[str, NDArray[Any]], ax: Axes | Sequence[Axes] | None, against: str
) -> Axes | Sequence[Axes]:
    choose(against, tuple(COSTS), "against")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(5, 3.8), layout="constrained").add_subplot()
    panels = [(ax, against)] if isinstance(ax, Axes) else list(zip(ax, COSTS, strict=False))
    for axes, cost in panels:
        _draw(axes, _trials_of(table), cost)
    _legend_below_the_lines(panels[0][0])
    return ax


def plot_comparison(path: Path) -> Figure:
    failures: list[str] = []
    trials = read_trials(path, failures)
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    order = figure.add_subplot(1, 2, 1)
    work = figure.add_subplot(1, 2, 2, sharey=order)
    _draw(order, trials, "steps")
    _draw(work, trials, "seconds")
    order.set(title="Order", ylabel="relative error at the last time")
    work.set(title="Work and precision", ylabel="")
    work.legend(loc="upper left", bbox_to_anchor=(1.02, 1), fontsize="small")
    figure.suptitle(path.name)
    if failures:
        note = "Failed, and not shown: " + ", ".join(failures)
        figure.supxlabel(textwrap.fill(note, 150), fontsize="small", color="firebrick")
    return figure
