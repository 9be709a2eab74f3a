"""The times at which a sensor is read, or a control is changed."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lyric.problem import number, read_times
from lyric.trajectory import Array

MOST_INSTANTS = 10_000_000


@dataclass(frozen=True)
class Every:
    h: float


def every(h: float) -> Every:
    """For `hold`, the times start, start + h, .. before the end. For `measurements`, the times
    start + h, start + 2h, .. up to the end. Unlike a list, it also serves the steady state.
    """
    if not number(h, "h") > 0:
        raise ValueError(f"every needs a positive time, not {h!r}")
    return Every(number(h, "h"))


Instants = ArrayLike | Every


def read_instants(
    given: Instants, name: str, start: float, end: float
) -> tuple[Array | None, float]:
    """Their list; or, in the steady state, none and their spacing."""
    is_hold = name == "hold"
    if not isinstance(given, Every):
        times = read_times(given, name, 0)
        if np.ndim(given) == 0 and is_hold:
            raise ValueError(f"hold is a list of times; write lyric.every({given!r}) for a clock")
        if np.ndim(given) == 0:
            text = f"measurements is one reading, at t = {given!r}"
            warnings.warn(f"{text}; write lyric.every(h) for one every h", stacklevel=4)
        return times, 0
    if start == end:
        return None, given.h
    slack = 4 * math.ulp(1) * max(abs(start), abs(end))
    spans = (end - start + (-slack if is_hold else slack)) / given.h
    if spans > MOST_INSTANTS:
        raise ValueError(
            f"{name} must have at most {MOST_INSTANTS} times, but every({given.h}) gives more"
        )
    steps = np.arange(max(1, math.ceil(spans))) if is_hold else np.arange(math.floor(spans)) + 1
    return start + steps * given.h, 0
