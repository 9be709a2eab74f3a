"""A problem and its options, as plain data that can be solved again or pickled."""

from __future__ import annotations

import difflib
import json
import math
import operator
import os
import pickle
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import count, takewhile
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lyric.general import Nonlinear
from lyric.matrices import Packed, Places, choose, real_array
from lyric.native import library
from lyric.trajectory import Array

if TYPE_CHECKING:
    from lyric._native import Source

EQUATIONS = ("lyapunov", "riccati", "lqr", "kalman", "dlyapunov", "dlqr", "dkalman")
STORAGES = ("auto", "dense", "low_rank")
KERNELS = ("auto", "taylor")
FILES = (".yaml", ".yml", ".json")
OPTIONS = {"method", "rtol", "atol", "steps", "storage", "kernel"}
HABITS = {
    "p0": ("X0", "Qf"),
    "x0": ("X0", "Qf"),
    "y": ("data",),
    "qf": ("Qf", "X0"),
    "n": ("S",),
    "tspan": ("t",),
}
Method = str | Mapping[str, Any] | os.PathLike[str]

_function_of = operator.attrgetter("function")


class Options(NamedTuple):
    method: int
    storage: int
    kernel: int
    steps: int
    rtol: float
    atol: float
    outputs: int
    tableau: str | None = None  # as JSON; it then is the method


@cache
def _methods() -> tuple[str, ...]:
    names: Iterator[Any] = map(library.method_name, count())
    return tuple(takewhile(bool, names))


@cache
def places_of(equation: int) -> Places:
    return library.shapes(equation)


def number(value: Any, name: str) -> float:
    if type(value) is float and math.isfinite(value):
        return value
    array = real_array(value, name)
    if array.ndim or not np.isfinite(array):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return float(array)


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    if not hasattr(value, "__index__") or not least <= value <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return operator.index(value)


def as_yaml(value: Any, name: str) -> str:
    return json.dumps(value, default=lambda array: real_array(array, name).tolist())


def read_method(method: Method) -> tuple[int, str | None]:
    """The number of one of ours; or the text of a tableau, from a dict or from its file."""
    if isinstance(method, Mapping):
        return 0, library.tableau(as_yaml(dict(method), "a tableau").encode(), False)
    if isinstance(method, os.PathLike) or (isinstance(method, str) and method.endswith(FILES)):
        return 0, library.tableau(os.fsencode(method), True)
    return choose(method, _methods(), "method"), None


def read_options(
    saved: Collection[str],
    method: Method = "auto",
    rtol: float = 1e-8,
    atol: float = 0.0,
    steps: int | None = None,
    storage: str = "auto",
    kernel: str = "auto",
) -> Options:
    ours, tableau = read_method(method)
    return Options(
        ours,
        choose(storage, STORAGES, "storage"),
        choose(kernel, KERNELS, "kernel"),
        0 if steps is None else whole_number(steps, "steps", 1, 2**31 - 1),
        number(rtol, "rtol"),
        number(atol, "atol"),
        ("Phi" in saved) + 2 * ("L" in saved) + 4 * ("prior" in saved) + 8 * ("smoothed" in saved),
        tableau,
    )


def check_names(given: Collection[str], known: Collection[str]) -> None:
    """Refuses a keyword that is not known, with ours for what other programs call so."""
    for name in (name for name in given if name not in known):
        ours = {word.lower(): word for word in known}
        meant = [word for word in HABITS.get(name.lower(), ()) if word in known]
        meant += [ours[word] for word in difflib.get_close_matches(name.lower(), ours, 1)]
        advice = f"; did you mean {meant[0]}?" if meant else ""
        raise ValueError(f"{name} is no matrix or option of this equation{advice}")


def read_times(value: Any, name: str, least: int) -> Array:
    times = np.array(real_array(value, name), ndmin=1)
    is_list = times.ndim == 1 and len(times) >= least
    if is_list and least and np.count_nonzero(times[1:] > times[:-1]) == len(times) - 1:
        is_finite = math.isfinite(times[0]) and math.isfinite(times[-1])  # and so all between
    elif (is_finite := is_list and bool(np.isfinite(times).all())) and least:
        raise ValueError(f"{name} must ascend, in every equation")
    if not is_finite:
        example = ", such as np.linspace(0, 10, 101)" if least else ""
        raise ValueError(f"{name} must be a list of finite times{example}")
    return times


@dataclass
class Arrays:
    equation: int
    matrices: list[Packed]
    breaks: Array
    measurements: Array | None
    nonlinear: Nonlinear | None = None
    hold: Array | None = None
    every: float = 0.0
    periodic: bool = False
    by_sensor: Array | None = None  # the transpose of the data
    shapes: Mapping[str, tuple[int, ...]] | None = None  # in which the matrices were given

    def load(self) -> Source:
        return library.problem(
            self.equation,
            self.matrices,
            self.breaks,
            self.measurements,
            self.hold,
            self.every,
            self.periodic,
            self.nonlinear,
            self.by_sensor,
            0 if self.by_sensor is None else self.by_sensor.shape[1],
        )


@dataclass(frozen=True)
class ConfigFile:
    path: bytes
    overrides: list[bytes]

    def load(self) -> Source:
        return library.config(self.path, self.overrides)[0]


@dataclass
class Problem:
    """An empty horizon stands for the steady state."""

    data: Arrays | ConfigFile
    start: float
    end: float
    options: Options
    states: tuple[str, ...] = ()

    @property
    def nonlinear(self) -> Nonlinear | None:
        return self.data.nonlinear if isinstance(self.data, Arrays) else None

    def has_functions(self) -> bool:
        data = self.data
        return isinstance(data, Arrays) and bool(
            data.nonlinear or any(map(_function_of, data.matrices))
        )

    def may_change(self) -> bool:
        return isinstance(self.data, ConfigFile) or self.has_functions()

    def can_be_pickled(self) -> bool:
        """A lambda or a nested function cannot."""
        matrices = self.data.matrices if isinstance(self.data, Arrays) else []
        try:
            pickle.dumps([self.nonlinear, *map(_function_of, matrices)])
        except (pickle.PicklingError, AttributeError, TypeError):
            return False
        return True
