"""Curves over time, as the pictures of a result share them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from lyric.trajectory import Array, Trajectory

MOST_LINES = 10  # as many as there are colours to tell apart
MOST_TIMES = 2000
MOST_MARKED = 25


def is_regulator(result: Trajectory) -> bool:
    return result.equation.endswith("lqr")


def state_names(result: Trajectory) -> Sequence[str]:
    return result.states or [f"state {i + 1}" for i in range(result.n)]


def thinned(*curves: Array) -> NDArray[np.intp]:
    """Indices that keep the ends, and each curve's least and largest value in every stretch."""
    count = len(curves[0])
    if count <= MOST_TIMES:
        return np.arange(count)
    kept = [0, count - 1]
    for part in np.array_split(np.arange(count), MOST_TIMES // 2):
        for values in (curve[part] for curve in curves):
            kept += [part[values.argmin()], part[values.argmax()]]
    return np.unique(kept)


def draw_line(axes: Axes, t: Array, values: Array, style: str = "-", **options: Any) -> None:
    kept = thinned(values)
    axes.plot(t[kept], values[kept], style, marker="o" if len(t) <= MOST_MARKED else "", **options)


def draw_points(axes: Axes, t: Array, values: Array, **options: Any) -> None:
    """All of them, smaller the more there are."""
    size = max(1.0, min(5.0, 40 / math.sqrt(len(t) + 1)))
    axes.plot(t, values, "o", ms=size, mew=0, rasterized=len(t) > MOST_TIMES, **options)


def draw_decision(axes: Axes, result: Trajectory, values: Array, label: str) -> None:
    """A gain or a control. At instants a filter's is a point, and a regulator's is held."""
    if result.at_instants and not is_regulator(result):
        draw_points(axes, result.t[values != 0], values[values != 0], label=label)
    elif result.at_instants and len(result) > 1:
        held = np.append(values[:-1], values[-2]) if not values[-1] else values
        draw_line(axes, result.t, held, drawstyle="steps-post", label=label)
    else:
        draw_line(axes, result.t, values, label=label)


def tame_spike(axes: Axes, values: Array) -> None:
    """A spike would flatten all the rest, so the axis is logarithmic above the usual sizes."""
    sizes = np.abs(values).reshape(len(values), -1).max(axis=1)
    usual = float(np.median(sizes[sizes > 0])) if sizes.any() else 0
    if len(sizes) >= 10 and 0 < 8 * usual < sizes.max():
        axes.set_yscale("symlog", linthresh=10 ** math.floor(math.log10(usual)), linscale=1.5)
        axes.set_ylabel(f"{axes.get_ylabel()} (large values compressed)")


def add_legend(axes: Axes) -> None:
    count = len(axes.get_legend_handles_labels()[1])
    axes.legend(ncols=1 + count // 6, fontsize="small")
