"""The solvers as JAX functions, which work under `jit`, `grad` and `vmap`. This module needs JAX.

They take the arguments of their namesakes in `lyric`. Matrices, the values of `samples` and `data`
may be traced; times, options and functions of t may not. The gradient for `data` is NaN.
Turn on `jax_enable_x64`, or the results are rounded to single precision.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import ArrayLike

import lyric
from lyric.matrices import Samples, pack_all
from lyric.problem import EQUATIONS, places_of

__all__ = [
    "Result",
    "dkalman",
    "dlqr",
    "dlyapunov",
    "kalman",
    "lqr",
    "lyapunov",
    "riccati",
    "samples",
]


class Result(NamedTuple):
    """As in a `lyric.Solution`, and None where the problem has no such thing."""

    X: Any
    K: Any = None
    feedforward: Any = None
    log_likelihood: Any = None


def samples(times: ArrayLike, values: Any, interpolation: str = "linear") -> Samples:
    """As `lyric.samples`, for values that may be traced."""
    return Samples(np.asarray(times, float), values, interpolation)


def _is_array(value: Any) -> bool:
    return isinstance(value, jax.Array | np.ndarray | np.number | int | float | list | tuple)


def _with_values(given: Mapping[str, Any], arrays: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments for lyric's own solver."""
    whole = dict(given)
    for name, value in arrays.items():
        old, array = given[name], np.asarray(value, float)
        is_series = isinstance(old, Samples)
        whole[name] = lyric.samples(old.times, array, old.interpolation) if is_series else array
    return whole


def _shapes(equation: str, given: Mapping[str, Any]) -> Result:
    places, t = places_of(EQUATIONS.index(equation)), given.get("t")
    count, start = (1, 0.0) if t is None else (len(t), float(t[0]))
    packed = pack_all({k: v for k, v in given.items() if k in places}, places, start)
    sizes = {m.which: (m.rows, m.cols) for m in packed}
    n = packed[0].rows
    shapes = {"X": (count, n, n), **({} if given.get("data") is None else {"log_likelihood": ()})}
    if equation.endswith(("lqr", "kalman")):
        rows, cols = sizes.get(places["B" if equation.endswith("lqr") else "C"][0], (n, n))
        shapes["K"] = count, cols, rows
        tracking = (given.get(name) is not None for name in ("reference", "drift", "target"))
        if equation.endswith("lqr") and any(tracking):
            shapes["feedforward"] = count, cols
    precision = jax.dtypes.canonicalize_dtype(float)
    return Result(**{k: jax.ShapeDtypeStruct(shape, precision) for k, shape in shapes.items()})


def _call(function: Callable[..., Any], like: Any, *arguments: Any) -> Any:
    def rounded(*values: Any) -> Any:
        return jax.tree.map(lambda v, model: np.asarray(v, model.dtype), function(*values), like)

    shapes = jax.tree.map(lambda model: jax.ShapeDtypeStruct(model.shape, model.dtype), like)
    return jax.pure_callback(rounded, shapes, *arguments, vmap_method="sequential")


def _differentiable(solver: Callable[..., lyric.Solution]) -> Callable[..., Result]:
    equation = solver.__name__
    traced = {*places_of(EQUATIONS.index(equation)), "data"}

    def solve(*arguments: Any, **keywords: Any) -> Result:
        given = dict(zip(inspect.signature(solver).parameters, arguments, strict=False)) | keywords
        given |= {"storage": "dense", "save": ("X", "K")}
        values = {k: v.values if isinstance(v, Samples) else v for k, v in given.items()}
        arrays = {
            k: jax.numpy.asarray(v, float)
            for k, v in values.items()
            if k in traced and _is_array(v)
        }
        like = _shapes(
            equation, _with_values(given, {k: np.ones(v.shape) for k, v in arrays.items()})
        )
        names = [name for name, shape in like._asdict().items() if shape is not None]

        def value(numbers: dict[str, Any]) -> Result:
            found = solver(**_with_values(given, numbers))
            return Result(**{name: getattr(found, name) for name in names})

        def gradient(numbers: dict[str, Any], weights: Result) -> dict[str, Any]:
            used: dict[str, Any] = {k: w for k in names if np.any(w := getattr(weights, k))}
            found = solver(**_with_values(given, numbers)).gradient(**used)
            return {k: found.get(k, np.full(np.shape(v), np.nan)) for k, v in numbers.items()}

        function = jax.custom_vjp(lambda numbers: _call(value, like, numbers))
        function.defvjp(
            lambda numbers: (function(numbers), numbers),
            lambda numbers, weights: (_call(gradient, numbers, numbers, weights),),
        )
        result: Result = function(arrays)
        return result

    solve.__name__ = solve.__qualname__ = equation
    solve.__doc__ = f"`lyric.{equation}` as a JAX function, which gives a `Result`."
    return solve


lqr, kalman, lyapunov, riccati, dlqr, dkalman, dlyapunov = (
    _differentiable(getattr(lyric, name))
    for name in ("lqr", "kalman", "lyapunov", "riccati", "dlqr", "dkalman", "dlyapunov")
)
