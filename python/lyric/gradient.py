"""Gradients of a solution for the matrices of its problem."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lyric.matrices import DOUBLE, Form, Packed, Samples, real_array
from lyric.native import library
from lyric.problem import Arrays, Problem, number, places_of
from lyric.trajectory import AccuracyWarning, Array

if TYPE_CHECKING:
    from lyric._native import Source

PROMISED_RTOLS = 100
Shapes = Mapping[str, tuple[int, ...]]


def shapes_given(matrices: Mapping[str, Any]) -> Shapes:
    """Those of the matrices that can have a gradient."""
    return {
        name: value.values.shape if isinstance(value, Samples) else np.shape(value)
        for name, value in matrices.items()
        if value is not None and not callable(value)
    }


def _by_columns(weight: Any, name: str, shape: tuple[int, ...] | None) -> Array | None:
    if weight is None:
        return None
    if shape is None:
        raise ValueError(f"this solution has no {name} to weigh")
    array = real_array(weight, f"the weight of {name}")
    if array.shape != shape:
        raise ValueError(
            f"the weight of {name} must have its shape, {shape}, and not {array.shape}"
        )
    return np.ascontiguousarray(array.transpose(0, 2, 1) if array.ndim == 3 else array)


def _as_given(room: bytearray, matrix: Packed, shape: tuple[int, ...]) -> Any:
    """A number stood for a multiple of the identity."""
    pages = np.frombuffer(room, DOUBLE).reshape(-1, matrix.cols, matrix.rows).transpose(0, 2, 1)
    if math.prod(shape) != pages.size:
        pages = np.trace(pages, axis1=1, axis2=2)
    return np.ascontiguousarray(pages).reshape(shape)[()]


def gradient(
    problem: Problem, source: Source, times: Array, weights: Mapping[str, Any], results: Shapes
) -> dict[str, Any]:
    """`results` has the shapes of what can be weighed."""
    data = problem.data
    if not isinstance(data, Arrays) or data.shapes is None:
        raise ValueError("a gradient needs a solution from lyric.lqr or its kin, of this release")
    places, forms = places_of(data.equation), (Form.DENSE, Form.SPARSE, Form.SAMPLES)
    packed = {m.which: m for m in data.matrices if m.form in forms}
    wanted = {name: packed[places[name][0]] for name in data.shapes if places[name][0] in packed}
    rooms: list[bytearray | None] = [None] * (1 + max(packed, default=0))
    for m in wanted.values():
        rooms[m.which] = bytearray(DOUBLE.itemsize * m.rows * m.cols * max(1, len(m.times)))
    x, k, feedforward = (
        _by_columns(weights.get(name), name, results.get(name))
        for name in ("X", "K", "feedforward")
    )
    likelihood = number(weights.get("log_likelihood", 0.0), "the weight of log_likelihood")
    rtol = problem.options.rtol
    error = library.gradient(
        source, problem.start, problem.end, times, rtol, x, k, feedforward, likelihood, rooms
    )
    if not error <= PROMISED_RTOLS * rtol:
        text = (
            f"the estimated relative error of the gradient is {error:.1e}, though rtol is {rtol:g}"
        )
        cause = "the problem magnifies rounding errors that much, as a very vague prior does"
        warnings.warn(f"{text}: {cause}", AccuracyWarning, stacklevel=3)
    return {
        name: _as_given(rooms[m.which] or bytearray(), m, data.shapes[name])
        for name, m in wanted.items()
    }
