"""The terms of a general equation: a function N(t, X), and noise that multiplies the state."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lyric.matrices import Factor, Samples, Sum, real_array
from lyric.trajectory import Array

NOISE = "multiplicative"


@dataclass(frozen=True)
class Nonlinear:
    """A user's N(t, X), as the library calls it."""

    function: Callable[[float, Array], Any]
    n: int

    def at(self, t: float, x: Array) -> Array:
        found = self.function(t, x)
        if found is None:
            raise ValueError("nonlinear must return the matrix N(t, X), but has returned None")
        value = real_array(found, "the value of nonlinear")
        if value.shape != x.shape and not value.size == self.n == 1:
            raise ValueError(
                f"nonlinear has returned the shape {value.shape} at t = {t:.10g}, "
                f"but must return that of X, {x.shape}"
            )
        return value.ravel("F")

    def __call__(self, t: float, x: bytearray) -> Array:
        return self.at(t, np.ndarray((self.n, self.n), np.float64, x))


def _stack(values: Any, n: int, count: int | None = None) -> Array:
    """An n by n matrix, or `count` of them, where a number is that multiple of the identity."""
    array = real_array(values, NOISE)
    shape = array.shape[count is not None :]
    if shape not in ((), (n, n)):
        hint = "; for one matrix, write [N]" if len(shape) == 1 else ""
        raise ValueError(
            f"{NOISE} is a list of matrices that are {n}x{n} like A, "
            f"but one has the shape {shape}{hint}"
        )
    return array if shape else np.multiply.outer(array, np.eye(n))


@dataclass(frozen=True)
class _Functions:
    terms: list[Any]
    n: int

    def __call__(self, t: float) -> Array:
        return np.hstack([_stack(m(t) if callable(m) else m, self.n) for m in self.terms])


def _plain(term: Any, n: int) -> Any:
    if isinstance(term, Sum):
        raise ValueError(f"{NOISE} takes no weighted_sum; give a function of t instead")
    if isinstance(term, Samples) or callable(term):
        return term
    return _stack(term.L @ term.L.T if isinstance(term, Factor) else term, n).copy()


def side_by_side(given: Any, n: int) -> Any:
    """[N1 N2 ..] as one matrix, from a list of them or from one alone. None for an empty list."""
    is_list = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim == 3)
    terms = [_plain(term, n) for term in (given if is_list else [given])]
    first = next((term for term in terms if isinstance(term, Samples)), None)
    if first is None:
        whole = _Functions(terms, n)
        return whole if any(map(callable, terms)) else whole(0) if terms else None
    series = []
    for term in terms:
        if isinstance(term, np.ndarray):
            series.append(np.broadcast_to(term, (len(first.times), n, n)))
        elif (
            isinstance(term, Samples)
            and term.interpolation == first.interpolation
            and np.array_equal(term.times, first.times)
        ):
            series.append(_stack(term.values, n, len(term.times)))
        else:
            raise ValueError(
                f"beside samples, each matrix of {NOISE} must be constant, or have samples with "
                "the same times and interpolation"
            )
    return Samples(first.times, np.concatenate(series, axis=2), first.interpolation)
