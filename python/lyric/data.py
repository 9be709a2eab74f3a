"""A filter's data, and the names of the states."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from lyric.matrices import real_array
from lyric.trajectory import Array


def _with_nan(value: Any) -> Any:
    """pandas, masked arrays and None each have their own way to mark a missing value."""
    if isinstance(value, np.ma.MaskedArray):
        return np.where(value.mask, np.nan, value.data)
    if hasattr(value, "to_numpy") and hasattr(value, "isna"):
        try:
            return value.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise ValueError("data must have only columns of numbers; select those") from None
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == object:  # noqa: E721
        return [_with_nan(part) for part in value]
    return np.nan if value is None else value


def read_data(value: Any, sensors: int, times: Array) -> Array:
    """With a row for each sensor. `times` are those of the readings, which a log may begin with."""
    data = real_array(_with_nan(value), "data")
    if data.ndim == 1:
        data = data[None] if len(times) == 1 else data[:, None]
    if data.ndim != 2 or data.size == 0:
        raise ValueError(f"data must have a row for each reading, but has the shape {data.shape}")
    has_times = np.array_equal(data[:, 0], times)
    if has_times and 1 < data.shape[1] == sensors:
        text = "the first column of data has the times, and is taken as sensor 1"
        warnings.warn(f"{text}; a column may be missing", stacklevel=4)
    return np.array(data[:, int(has_times and data.shape[1] == sensors + 1) :].T, order="C")


def read_names(given: Iterable[str], n: int) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else ()
    are_words = all(isinstance(name, str) and name and not {*',"\n'} & {*name} for name in names)
    if len(names) != n or not are_words:
        raise ValueError(f"states must be a list of {n} names without commas or quotes")
    return names
