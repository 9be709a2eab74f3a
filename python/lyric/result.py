"""A result file, read lazily. The storage, and the records that were not reached, are hidden."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, SupportsIndex

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
FORMAT_VERSION = 1


class ResultError(ValueError):
    """The file is not a result that this version reads, or lacks what was asked for."""


class Records:
    """Matrices over time. `records[i]` reads one; a slice, or `np.asarray`, stacks them."""

    def __init__(self, read: Callable[[int], Array], shape: tuple[int, int, int]) -> None:
        self._read = read
        self.shape = shape

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Array]:
        return map(self._read, range(len(self)))

    def __getitem__(self, key: SupportsIndex | slice | tuple[Any, ...]) -> Array:
        """As in NumPy, so `K[:, 0, 1]` is one entry over time."""
        when, *where = key if isinstance(key, tuple) else (key,)
        if not isinstance(when, slice):
            return np.asarray(self._read(range(len(self))[operator.index(when)])[tuple(where)])
        chosen = range(len(self))[when]
        part = np.broadcast_to(0.0, self.shape[1:])[tuple(where)]
        stack = np.empty((len(chosen), *np.shape(part)))
        for place, index in enumerate(chosen):
            stack[place] = self._read(index)[tuple(where)]
        return stack

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype=dtype)


class Result:
    """The records that had been reached when the file was opened, in ascending time."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self._file = _open_checked(self.path)
        # /t is read first: in a file that is still being written, it vouches for the rest.
        times = self._file["t"][:]
        self._rows = np.flatnonzero(np.isfinite(times))
        self.t: Array = times[self._rows]
        self.trace: Array = self._file["trace"][:][self._rows]
        self.norm: Array = self._file["norm"][:][self._rows]
        # The estimated relative error of each record; None for a method that makes no estimate.
        self.error: Array | None = (
            self._file["error"][:][self._rows] if "error" in self._file else None
        )
        self.complete: bool = len(self._rows) == len(times)
        self.equation: str = self._file.attrs["equation"]
        self.method: str = self._file.attrs["method"]
        self.config: str = self._file.attrs["config"]  # YAML, with overrides applied
        self.n = int(self._file.attrs["n"])
        self.has_X = "X" in self._file or "Y" in self._file
        self.has_K = "K" in self._file

    def __len__(self) -> int:
        return len(self.t)

    def __enter__(self) -> Result:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<lyric.Result {self.path}: {self.equation}, n = {self.n}, {len(self)} records>"

    def close(self) -> None:
        self._file.close()

    @property
    def X(self) -> Records:
        """The solution. A low-rank one is expanded; for a large n use `factors` or `submatrix`."""
        self._require(self.has_X, "X")
        return Records(lambda i: self.submatrix(i, slice(None)), (len(self), self.n, self.n))

    @property
    def K(self) -> Records:
        """The gain: m by n for lqr, and n by p for kalman."""
        self._require(self.has_K, "K")
        _, rows, cols = self._file["K"].shape
        return Records(lambda i: self._record("K", i), (len(self), rows, cols))

    def factors(self, index: int) -> tuple[Array, Array]:
        """V and Y with X[index] = V Y V', where V has orthonormal columns."""
        self._require(self.has_X, "X")
        if "X" in self._file:
            return np.eye(self.n), self._record("X", index)
        return self._basis, self._record("Y", index)

    def submatrix(self, index: int, states: slice) -> Array:
        """X[index][states, states], without forming the rest of a low-rank X."""
        self._require(self.has_X, "X")
        if "X" in self._file:
            return self._record("X", index)[states, states]
        basis = self._basis if states == slice(None) else self._file["V"][states]
        x: Array = basis @ self._record("Y", index) @ basis.T
        return (x + x.T) / 2

    def eigenvalues(self, index: int) -> Array:
        """Those of X[index], largest first, less the zeros that a low rank implies."""
        self._require(self.has_X, "X")
        values: Array = np.linalg.eigvalsh(self._record("X" if "X" in self._file else "Y", index))
        return values[::-1]

    @cached_property
    def _basis(self) -> Array:
        return np.asarray(self._file["V"][:])

    def _record(self, name: str, index: int) -> Array:
        return np.asarray(self._file[name][self._rows[index]])

    def _require(self, present: bool, name: str) -> None:
        if not present:
            raise ResultError(f"{self.path} does not hold {name}; see output.save in its config")


def _open_checked(path: str) -> h5py.File:
    Path(path).stat()  # a missing file gets Python's usual error
    try:
        file = h5py.File(path, "r")
    except OSError as fault:
        raise ResultError(f"{path} is not a result of lyric run, or is truncated") from fault
    version = file.attrs.get("format_version", 0) if "t" in file else 0
    if 1 <= version <= FORMAT_VERSION:
        return file
    file.close()
    if version == 0:
        raise ResultError(f"{path} is not a result of lyric run")
    raise ResultError(f"{path} has format version {version}; upgrade the lyric package")


def open(path: str | os.PathLike[str]) -> Result:
    """Opens a result file, also one that is unfinished or still being written."""
    return Result(path)
