"""The picture of a result: its states, its gains, and the size and the shape of X."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.figure import Figure

from lyric.plot_lines import (
    MOST_LINES,
    add_legend,
    draw_decision,
    draw_line,
    is_regulator,
    tame_spike,
)
from lyric.plot_states import Panel, draw_deviations, draw_inputs, draw_state, estimate_panels
from lyric.trajectory import Array, ResultError, Trajectory

MOST_PIXELS = 600


def _spread(count: int, most: int) -> list[int]:
    """At most so many indices, evenly from the first to the last."""
    return sorted({round(k) for k in np.linspace(0, count - 1, min(count, most))})


def _final_index(result: Trajectory) -> int:
    """The record that the equation arrives at: a regulator runs backward."""
    return 0 if is_regulator(result) else len(result) - 1


def _draw_size(axes: Axes, result: Trajectory) -> None:
    draw_line(axes, result.t, result.trace, label="trace")
    draw_line(axes, result.t, result.norm, "--", label="Frobenius norm")
    sizes = np.concatenate([result.trace, result.norm])
    positive = sizes[sizes > 0]
    if sizes.min() >= 0 and positive.size and positive.max() > 30 * np.median(positive):
        axes.set_yscale("log", nonpositive="mask")
    axes.set(title="Size of X", xlabel="t", ylabel="trace, norm")
    axes.legend()


def _draw_gain_entries(axes: Axes, result: Trajectory) -> None:
    names, backward = result.states, is_regulator(result)
    for i, j in np.ndindex(*result.K.shape[1:]):
        name = f", {names[j if backward else i]}" if names else ""
        draw_decision(axes, result, result.K[:, i, j], f"K[{i + 1},{j + 1}]{name}")
    axes.set(title="Gain", xlabel="t", ylabel="entry of K")
    tame_spike(axes, result.K)
    add_legend(axes)


def _channels(result: Trajectory, index: int) -> Array:
    """K with one row for each input of a regulator, or each sensor of a filter."""
    gain: Array = result.K[index]
    return gain if is_regulator(result) else gain.T


def _draw_gain_norms(axes: Axes, result: Trajectory) -> None:
    norms = np.array([np.linalg.norm(_channels(result, i), axis=1) for i in range(len(result))])
    name = "input" if is_regulator(result) else "sensor"
    largest = np.sort(np.argsort(norms.max(axis=0))[-MOST_LINES:])
    if len(largest) < norms.shape[1]:
        label = f"all {norms.shape[1]} {name}s"
        axes.fill_between(result.t, norms.min(axis=1), norms.max(axis=1), color="0.88", label=label)
    for k in largest:
        draw_decision(axes, result, norms[:, k], f"{name} {k + 1}")
    _, rows, cols = result.K.shape
    axes.set(title=f"Gain ({rows} by {cols})", xlabel="t", ylabel=f"norm of K for each {name}")
    tame_spike(axes, norms)
    add_legend(axes)


def _draw_image(axes: Axes, values: Array, rows: int, cols: int) -> None:
    peak = float(np.abs(values).max()) or 1.0
    signed = values.min() < -0.02 * peak
    colours = Normalize(-peak if signed else 0, peak)
    # A few huge entries would leave all the others one colour.
    if values.size > 1000 and np.quantile(np.abs(values), 0.75) < peak / 20:
        least = 10 ** math.floor(math.log10(max(np.quantile(np.abs(values), 0.25), 1e-6 * peak)))
        signed = values.min() < -least
        colours = SymLogNorm(least, vmin=-peak if signed else 0, vmax=peak)
    image = axes.imshow(
        values,
        cmap="RdBu_r" if signed else "viridis",
        norm=colours,
        extent=(0.5, cols + 0.5, rows + 0.5, 0.5),
        aspect="auto",
        interpolation="nearest" if values.shape[1] < 100 else "antialiased",
    )
    bar = axes.figure.colorbar(image, ax=axes)
    if signed and isinstance(colours, SymLogNorm):
        bar.set_ticks([t for t in bar.get_ticks() if t == 0 or colours.linthresh < abs(t) <= peak])
    axes.locator_params(integer=True, min_n_ticks=1, nbins=6)
    axes.grid(visible=False)


def _draw_gain_image(axes: Axes, result: Trajectory) -> None:
    """Each column of pixels shows the largest entry among its states, so no peak is lost."""
    index = _final_index(result)
    while result.at_instants and index > 0 and not result.K[index].any():
        index -= 1
    gain = _channels(result, index)
    parts = np.array_split(gain, min(gain.shape[1], MOST_PIXELS), axis=1)
    peaks = [part[np.arange(len(part)), np.abs(part).argmax(axis=1)] for part in parts]
    _draw_image(axes, np.array(peaks).T, *gain.shape)
    axes.images[0].set_interpolation("nearest")
    name = "input" if is_regulator(result) else "sensor"
    axes.set(title=f"K at t = {result.t[index]:.4g}", xlabel="state", ylabel=name)


def _draw_eigenvalues(axes: Axes, result: Trajectory) -> None:
    nonzero = np.flatnonzero(result.norm > 0)
    chosen = nonzero[_spread(len(nonzero), 5)]
    for shade, index in zip(np.linspace(0, 0.85, len(chosen)), chosen, strict=True):
        sizes = np.sort(np.abs(result.eigenvalues(int(index))))[::-1]
        sizes = sizes[sizes > 1e-15 * sizes[0]]  # the rest is rounding
        axes.semilogy(
            np.arange(1, len(sizes) + 1),
            sizes,
            marker="." if len(sizes) <= 60 else "",
            color=colormaps["viridis"](shade),
            label=f"t = {result.t[index]:.4g}",
        )
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(title="Eigenvalues of X", xlabel="index", ylabel="magnitude")
    if len(chosen):
        axes.legend(fontsize="small")


def _draw_solution(axes: Axes, result: Trajectory) -> None:
    index, stride = _final_index(result), math.ceil(result.n / MOST_PIXELS)
    _draw_image(axes, result.submatrix(index, slice(None, None, stride)), result.n, result.n)
    sampling = f", one state in {stride}" if stride > 1 else ""
    axes.set(title=f"X at t = {result.t[index]:.4g}{sampling}", xlabel="state", ylabel="state")


def _panels(result: Trajectory) -> list[Panel]:
    gains: list[Panel] = []
    if result.has_K:
        is_small = math.prod(result.K.shape[1:]) <= MOST_LINES
        gains = [_draw_gain_entries] if is_small else [_draw_gain_norms, _draw_gain_image]
    if result.has("innovation"):
        return estimate_panels(result) + gains[:1]
    if result.equation.endswith("kalman") and result.has_X and result.n <= MOST_LINES:
        return [draw_deviations, *gains]
    path: list[Panel] = [draw_state] if result.has("state") else []
    path += [partial(draw_inputs, name) for name in ("control", "feedforward") if result.has(name)]
    if path:
        return [*path, *gains, _draw_size]
    return [_draw_size, *gains, *((_draw_eigenvalues, _draw_solution) if result.has_X else ())]


def plot_result(result: Trajectory, new_figure: Callable[..., Figure] = Figure) -> Figure:
    """The panels that suit the equation, and what the result holds."""
    if len(result) == 0:
        raise ResultError(f"{result.path} has no records yet")
    panels = _panels(result)
    split = math.ceil(len(panels) / math.ceil(len(panels) / 3))
    rows = [panels[first : first + split] for first in range(0, len(panels), split)]
    figure = new_figure(figsize=(4.8 * split, 3.6 * len(rows) + 0.3), layout="constrained")
    for strip, row in zip(figure.subfigures(len(rows), squeeze=False).flat, rows, strict=True):
        for axes, draw in zip(strip.subplots(1, len(row), squeeze=False).flat, row, strict=True):
            axes.grid(alpha=0.3)
            draw(axes, result)
    state = "" if result.complete else ", unfinished"
    name = Path(result.path).name
    figure.suptitle(f"{name}: {result.equation}, n = {result.n}, {result.method}{state}")
    return figure
