"""Records over time, as a file and a solution in memory both have them."""

from __future__ import annotations

import html
import operator
import os
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Array = NDArray[np.float64]
SEE_SAVE = "see `save` among its options"
NEEDS = {
    "state": "that needs `data` in a filter, or `initial_state` in a regulator",
    **dict.fromkeys(("control", "cost"), "that needs a regulator with `initial_state`"),
    **dict.fromkeys(("innovation", "log_likelihood", "data_t"), "that needs a filter with `data`"),
}


class ResultError(ValueError):
    """The file is not a result that this version reads, or lacks what was asked for."""


class AccuracyWarning(UserWarning):
    """A result may be further than 10 rtol from the exact one. The text gives the cause."""


class Records:
    """Matrices over time that are formed when they are indexed, as an array would be."""

    ndim = 3
    dtype = np.dtype(np.float64)

    def __init__(self, read: Callable[[int], Array], shape: tuple[int, int, int]) -> None:
        self._read = read
        self.shape = shape

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Array]:
        return map(self._read, range(len(self)))

    def __getitem__(self, key: Any) -> Array:
        """As in NumPy, so `X[:, 0, 1]` is one entry over time, and `X[t < 1]` the early records."""
        when, *where = key if isinstance(key, tuple) else (key,)
        if when is Ellipsis:
            when, where = slice(None), [Ellipsis, *where]
        if not isinstance(when, slice) and np.ndim(when) == 0:
            return np.asarray(self._read(range(len(self))[operator.index(when)])[tuple(where)])
        chosen = np.arange(len(self))[when]
        if not isinstance(when, slice) and any(np.ndim(index) > 0 for index in where):
            needed, places = np.unique(chosen, return_inverse=True)
            return np.asarray(self[needed][(places.reshape(chosen.shape), *where)])
        part = np.broadcast_to(0.0, self.shape[1:])[tuple(where)]
        stack = np.empty((*chosen.shape, *np.shape(part)))
        for place, index in np.ndenumerate(chosen):
            stack[place] = self._read(int(index))[tuple(where)]
        return stack

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype=dtype)


def split_names(text: str) -> tuple[str, ...]:
    return tuple(text.split(",")) if text else ()


class _Series:
    """An attribute that is read from the dataset of its name when it is first used."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Trajectory | None, owner: type) -> Array:
        if instance is None:
            return self  # type: ignore[return-value]
        values = vars(instance)[self._name] = instance._series(instance._require(self._name))
        return values


class Trajectory:
    """The records that were reached, in ascending time. Time is the first index of each array."""

    path: str
    equation: str
    method: str
    config: str  # YAML, with overrides applied; empty if there was no config file
    tableau: str | None = None  # JSON, if the method was one of the user's
    states: tuple[str, ...] = ()  # their names, if they were given any
    at_instants = False  # the gain acts only at readings, steps or the ticks of a hold
    n: int
    complete: bool

    def __init__(self, data: Mapping[str, Any], t: Array) -> None:
        self._data = data
        self.t = t
        self.trace = self._series("trace")
        self.norm = self._series("norm")
        # The estimated relative error of each record; None for a method that makes no estimate.
        self.error = self._series("error") if "error" in data else None
        self.has_X = "X" in data or "Y" in data
        self.has_K = "K" in data

    def __len__(self) -> int:
        return len(self.t)

    def _repr_html_(self) -> str:
        """The summary that a notebook shows."""
        rows = {"equation": f"{self.equation}, n = {self.n}", "method": self.method}
        rows["records"] = f"{len(self)}{'' if self.complete else ', incomplete'}"
        if len(self) > 1:
            rows["times"] = f"{self.t[0]:.12g} to {self.t[-1]:.12g}"
        if self.error is not None and len(self):
            rows["estimated error"] = f"{np.max(self.error):.1e}"
        rows["holds"] = ", ".join(sorted(self._data))
        cells = (
            f"<tr><th>{key}</th><td>{html.escape(text)}</td></tr>" for key, text in rows.items()
        )
        return f"<table>{''.join(cells)}</table>"

    @cached_property
    def X(self) -> Array | Records:
        """The solution. A low-rank one is expanded when it is indexed; see also `factors`."""
        if "Y" in self._data:
            return Records(lambda i: self.submatrix(i, slice(None)), (len(self), self.n, self.n))
        return self._series(self._require("X"))

    K = _Series("The gain: m by n for lqr, and n by p for kalman.")
    feedforward = _Series("Of a regulator that is tracking: u = -K[i] @ x + feedforward[i].")
    Phi = _Series("The closed loop's transition from the start to t; for lqr, from t to the end.")
    L = _Series("Lower triangular, with X[i] = L[i] @ L[i].T.")
    X_prior = _Series("Of a filter with readings: X before the reading of each record.")
    state = _Series("A filter's estimate from its data, or a regulator's optimal state.")
    control = _Series("A regulator's optimal control, from its initial state.")
    innovation = _Series("The reading less its prediction; NaN where nothing was read.")
    innovation_covariance = _Series("C X C' + R, with X before the reading.")
    state_smoothed = _Series("The estimate from all the data.")
    X_smoothed = _Series("The covariance of its error.")

    @property
    def log_likelihood(self) -> float:
        """Of all the data; NaN if the run did not finish."""
        return float(self._data[self._require("log_likelihood")][()])

    @property
    def cost(self) -> float:
        """Of the optimal path from the initial state."""
        return float(self._data[self._require("cost")][()])

    def has(self, name: str) -> bool:
        """Whether there is a dataset of that name, such as "state_smoothed"."""
        return name in self._data

    def readings(self) -> tuple[Array, Array, Array | None]:
        """The times of a filter's data, the data, and C if it is constant."""
        t, data = (np.asarray(self._data[self._require(name)][:]) for name in ("data_t", "data"))
        return t, data, np.asarray(self._data["data_C"][:]) if self.has("data_C") else None

    def factors(self, index: int) -> tuple[Array, Array]:
        """V and Y with X[index] = V Y V', where V has orthonormal columns."""
        if "Y" in self._data:
            return self._basis, self._record("Y", index)
        return np.eye(self.n), self._record(self._require("X"), index)

    def submatrix(self, index: int, states: slice) -> Array:
        """X[index][states, states], without forming the rest of a low-rank X."""
        if "Y" not in self._data:
            return self._record(self._require("X"), index)[states, states]
        basis = self._basis if states == slice(None) else self._data["V"][states]
        x: Array = basis @ self._record("Y", index) @ basis.T
        return (x + x.T) / 2

    def eigenvalues(self, index: int) -> Array:
        """Those of X[index], largest first, less the zeros that a low rank implies."""
        name = "Y" if "Y" in self._data else self._require("X")
        values: Array = np.linalg.eigvalsh(self._record(name, index))
        return values[::-1]

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draws what suits the equation: states, gains, and X.

        With a `path` the picture is saved. Without one it is a figure of pyplot, which a notebook
        shows by itself and a script shows with `pyplot.show()`.
        """
        from lyric.plot_result import plot_result

        if path is None:
            from matplotlib import pyplot

            return plot_result(self, pyplot.figure)
        figure = plot_result(self)
        figure.savefig(os.fspath(path), dpi=110)
        return figure

    @cached_property
    def _basis(self) -> Array:
        return np.asarray(self._data["V"][:])

    def _series(self, name: str) -> Array:
        return np.asarray(self._data[name])

    def _record(self, name: str, index: int) -> Array:
        return np.array(self._data[name][index])

    def _require(self, name: str) -> str:
        if name not in self._data:
            raise ResultError(f"{self.path} does not hold {name}; {NEEDS.get(name, SEE_SAVE)}")
        return name
