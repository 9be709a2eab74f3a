"""The panels that show a filter's estimates, and a regulator's path."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from lyric.plot_lines import (
    MOST_LINES,
    add_legend,
    draw_decision,
    draw_line,
    draw_points,
    state_names,
    thinned,
)
from lyric.trajectory import Array, Trajectory

Panel = Callable[[Axes, Trajectory], None]
MOST_STATES, MOST_SENSORS = 9, 3  # that get a panel each
BAND = 3  # standard deviations


def _deviation(covariances: Array, i: int) -> Array:
    return np.asarray(np.sqrt(np.abs(covariances[:, i, i])))


def _largest(columns: Array, most: int) -> NDArray[np.intp]:
    return np.sort(np.argsort(np.abs(columns).max(axis=0), kind="stable")[::-1][:most])


def _draw_band(axes: Axes, t: Array, mean: Array, spread: Array, colour: str, name: str) -> None:
    low, high = mean - BAND * spread, mean + BAND * spread
    kept = thinned(low, high)
    axes.fill_between(t[kept], low[kept], high[kept], color=colour, alpha=0.2, lw=0)
    draw_line(axes, t, mean, color=colour, lw=1.2, ms=3, label=name)


def _direct_sensors(result: Trajectory) -> dict[int, int]:
    """The state that each sensor reads, for those that read a single one."""
    c = result.readings()[2]
    rows = [] if c is None else map(np.flatnonzero, c)
    return {k: int(row[0]) for k, row in enumerate(rows) if len(row) == 1}


def _draw_data(axes: Axes, result: Trajectory, sensor: int, scale: float = 1) -> None:
    t, data, _ = result.readings()
    shown = ~np.isnan(data[:, sensor]) & (t >= result.t[0]) & (t <= result.t[-1])
    values, label = data[shown, sensor] / scale, f"sensor {sensor + 1}"
    draw_points(axes, t[shown], values, color="0.25", alpha=0.7, zorder=1.5, label=label)


def _draw_estimate(i: int, axes: Axes, result: Trajectory) -> None:
    """The view leaves out the band of a vague prior."""
    mean, c = result.state[:, i], result.readings()[2]
    spread = _deviation(np.asarray(result.X), i) if result.has_X else 0 * mean
    _draw_band(axes, result.t, mean, spread, "C0", "filtered")
    if result.has("state_smoothed"):
        smoothed = result.state_smoothed[:, i], _deviation(result.X_smoothed, i)
        _draw_band(axes, result.t, *smoothed, "C1", "smoothed")
    for sensor, state in _direct_sensors(result).items():
        if state == i and c is not None:
            _draw_data(axes, result, sensor, c[sensor, i])
    drawn = np.concatenate([line.get_ydata() for line in axes.lines])
    room = 1.1 * BAND * np.quantile(spread, 0.8) + 0.05 * np.ptp(drawn)
    if room > 0:
        axes.set_ylim(drawn.min() - room, drawn.max() + room)
    axes.set(title=f"{state_names(result)[i]}, with {BAND} standard deviations", xlabel="t")
    add_legend(axes)


def _draw_sensor(k: int, axes: Axes, result: Trajectory) -> None:
    c = result.readings()[2]
    _draw_data(axes, result, k)
    for name, label in (("state", "filtered"), ("state_smoothed", "smoothed")):
        if c is not None and result.has(name):
            draw_line(axes, result.t, getattr(result, name) @ c[k], lw=1.2, ms=3, label=label)
    axes.set(title=f"Sensor {k + 1}", xlabel="t")
    add_legend(axes)


def estimate_panels(result: Trajectory) -> list[Panel]:
    """The first states, and the first of the sensors that those do not show."""
    direct, count = _direct_sensors(result), result.innovation.shape[1]
    others = [k for k in range(count) if direct.get(k, MOST_STATES) >= MOST_STATES]
    panels: list[Panel] = [partial(_draw_estimate, i) for i in range(min(result.n, MOST_STATES))]
    return panels + [partial(_draw_sensor, k) for k in others[:MOST_SENSORS]]


def draw_deviations(axes: Axes, result: Trajectory) -> None:
    spreads = np.sqrt(np.abs(np.einsum("kii->ki", np.asarray(result.X))))
    for name, spread in zip(state_names(result), spreads.T, strict=True):
        draw_line(axes, result.t, spread, label=name)
    if spreads.any() and spreads.max() > 30 * np.median(spreads, axis=0).min():
        axes.set_yscale("log", nonpositive="mask")
    axes.set(title="Standard deviation of the error", xlabel="t")
    add_legend(axes)


def draw_state(axes: Axes, result: Trajectory) -> None:
    names = state_names(result)
    for i in _largest(result.state, MOST_LINES):
        draw_line(axes, result.t, result.state[:, i], label=names[i])
    axes.set(title=f"Optimal state, at the cost {result.cost:.5g}", xlabel="t")
    add_legend(axes)


def draw_inputs(name: str, axes: Axes, result: Trajectory) -> None:
    """The control, or the feedforward."""
    values = getattr(result, name)
    for k in _largest(values, MOST_LINES):
        draw_decision(axes, result, values[:, k], f"input {k + 1}")
    axes.set(title=name.capitalize(), xlabel="t")
    add_legend(axes)
