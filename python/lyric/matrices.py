"""The forms in which a matrix may be given, and how each is sized and packed for the library."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Protocol, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lyric.trajectory import Array

INTERPOLATIONS = ("linear", "hold", "cubic")
NOTHING = np.empty(0)
DOUBLE = NOTHING.dtype
Places = Mapping[str, tuple[int, str]]


class SparseMatrix(Protocol):
    def tocsc(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class Samples:
    times: Array
    values: Array
    interpolation: str


@dataclass(frozen=True, eq=False)
class Factor:
    L: Array


@dataclass(frozen=True, eq=False)
class Sum:
    side_by_side: Any
    weights: Callable[[float], Any]
    count: int


Constant = Union[ArrayLike, SparseMatrix, Factor]  # noqa: UP007
Matrix = Union[Constant, Samples, Sum, Callable[[float], Any]]  # noqa: UP007


def _has_masked(value: Any, depth: int) -> bool:
    """NumPy drops the masks of the arrays in a list. A masked number becomes NaN by itself."""
    if isinstance(value, np.ma.MaskedArray):
        return bool(np.any(value.mask))
    is_list = depth > 1 and isinstance(value, list | tuple)
    return is_list and any(_has_masked(part, depth - 1) for part in value)


def _refuse_other_kinds(value: Any, name: str) -> None:
    if isinstance(value, str | bytes | os.PathLike):
        raise ValueError(
            f"{name} must be a matrix, not the text {value!r}; load a file first, as with "
            "np.loadtxt or scipy.io.loadmat, or name it in a config for lyric.run"
        )
    if hasattr(value, "dt") and hasattr(value, "A"):
        raise ValueError(f"{name} must be a matrix, not a system; pass its matrices one by one")
    if hasattr(value, "dt") and (hasattr(value, "den") or hasattr(value, "to_ss")):
        raise ValueError(
            f"{name} is a transfer function, which has no states; "
            "pass control.ss(system) or system.to_ss()"
        )


def real_array(value: Any, name: str) -> Array:
    """`value` as doubles, which may share its memory."""
    if type(value) is np.ndarray and value.dtype is DOUBLE:
        return value
    if not isinstance(value, list | float):
        _refuse_other_kinds(value, name)
    try:
        array = np.asarray(value.toarray() if hasattr(value, "tocsc") else value)
        doubles = array.astype(np.float64) if array.dtype.kind in "biufO" else None
    except (TypeError, ValueError) as fault:
        raise ValueError(f"{name} must be an array of real numbers: {fault}") from None
    if doubles is None:
        raise ValueError(f"{name} must be real, but its type is {array.dtype}")
    if _has_masked(value, array.ndim):
        raise ValueError(f"{name} has masked entries")
    return doubles


def choose(word: Any, choices: tuple[str, ...], name: str) -> int:
    if not isinstance(word, str) or word not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {word!r}")
    return choices.index(word)


def samples(times: ArrayLike, values: ArrayLike, interpolation: str = "linear") -> Samples:
    """M(times[i]) = values[i]: a matrix that is known at ascending times.

    Between them it is "linear", held until the next ("hold"), or a not-a-knot spline ("cubic").
    """
    choose(interpolation, INTERPOLATIONS, "interpolation")
    t, array = real_array(times, "times").copy(), real_array(values, "values")
    if t.ndim != 1 or not 1 <= array.ndim <= 3 or len(array) != len(t) or len(t) == 0:
        raise ValueError(
            f"values must have a matrix for each of the times, with time as its first index, "
            f"but its shape is {array.shape} and that of times is {t.shape}"
        )
    # The copy has the library's layout, which spares each solve another.
    axes = (0, *reversed(range(1, array.ndim)))
    return Samples(t, array.transpose(axes).copy().transpose(axes), interpolation)


def factor(L: ArrayLike | SparseMatrix) -> Factor:
    """L L', kept as its factor. A thin L lets a large problem use low-rank storage."""
    array = real_array(L, "L").copy()
    if array.ndim > 2:
        raise ValueError(f"L must be a matrix, but its shape is {array.shape}")
    return Factor(array if array.ndim == 2 else array.reshape(-1, 1))


def weighted_sum(terms: Sequence[ArrayLike | SparseMatrix], weights: Callable[[float], Any]) -> Sum:
    """M(t) = weights(t)[0] terms[0] + weights(t)[1] terms[1] + ..., with at most 16 terms.

    Such an A lets a large problem use low-rank storage. It needs SciPy.
    """
    import scipy.sparse

    blocks = [
        scipy.sparse.csc_matrix(m if hasattr(m, "tocsc") else real_array(m, "terms")) for m in terms
    ]
    if len({block.shape for block in blocks}) != 1 or not callable(weights):
        raise ValueError("terms must be matrices of one shape, and weights a function of t")
    return Sum(scipy.sparse.hstack(blocks, "csc"), weights, len(blocks))


class Form(IntEnum):
    DENSE, SPARSE, FACTOR, SAMPLES, FUNCTION, SUM = range(6)


DENSE = Form.DENSE  # looking a member up takes longer than packing a small matrix


class Packed(NamedTuple):
    """A copy of a matrix, by columns. Beside values, `function` is their scale or weights."""

    which: int
    form: Form
    rows: int
    cols: int
    values: Array = NOTHING
    starts: NDArray[Any] = NOTHING
    indices: NDArray[Any] = NOTHING
    times: Array = NOTHING
    interpolation: int = 0
    function: Callback | None = None


@dataclass(frozen=True)
class Callback:
    """A user's function, whose every value must have the shape of its first."""

    function: Callable[[float], Any]
    name: str
    shape: tuple[int, ...]

    def __call__(self, t: float) -> Array:
        value = real_array(self.function(t), self.name)
        if value.shape != self.shape:
            raise ValueError(
                f"{self.name} has the shape {value.shape} at t = {t:.10g}, "
                f"but must keep the shape {self.shape}"
            )
        return value.ravel("F")


def _examine(value: Any, name: str, start: float) -> tuple[Any, tuple[int, ...]]:
    """The value in a form that `_pack` knows, and its shape at one time."""
    if isinstance(value, Samples):
        return value, value.values.shape[1:]
    if isinstance(value, Sum):
        rows, all_cols = value.side_by_side.shape
        return value, (rows, all_cols // value.count)
    if isinstance(value, Factor):
        return value, (len(value.L),) * 2
    if hasattr(value, "tocsc") and value.ndim == 2:
        return value, value.shape
    if callable(value):
        _refuse_other_kinds(value, name)
        shape = real_array(value(start), name).shape
        return Callback(value, name, shape), shape
    array = real_array(value, name)
    return array, array.shape


def _order(shapes: Mapping[str, tuple[int, ...]], places: Places) -> int:
    """n, from the first matrix that has it, or else from a vector."""
    for rank in (2, 1):
        for name, shape in shapes.items():
            if len(shape) == rank and "n" in (letters := places[name][1]):
                return shape[letters.index("n") if rank == 2 else 0]
    return 1


def _size(
    name: str, shape: tuple[int, ...], letters: str, known: dict[str, int]
) -> tuple[int, int]:
    """A number is square, or fills a vector; a vector lies as its place requires."""
    rows, cols = known.get(letters[0]), known.get(letters[1])
    if len(shape) > 2:
        raise ValueError(f"{name} has the shape {shape}; give a series as lyric.samples(t, {name})")
    if 0 in shape:
        raise ValueError(f"{name} is empty")
    if len(shape) == 2:
        return (shape[1], 1) if letters[1] == "1" and shape[0] == 1 else (shape[0], shape[1])
    if not shape:
        return rows or known["n"], cols or known["n"]
    if letters[0] == letters[1] and shape[0] > 1:
        raise ValueError(f"{name} must be square, not a vector; for a diagonal, use np.diag")
    return (1, shape[0]) if rows == 1 or (rows is None and cols != 1) else (shape[0], 1)


def pack_sparse(which: int, value: Any, name: str) -> Packed:
    columns = value.tocsc()
    return Packed(
        which,
        Form.SPARSE,
        columns.shape[0],
        columns.shape[1],
        real_array(columns.data, name).copy(),
        columns.indptr.astype(np.int64),
        columns.indices.astype(np.int64),
    )


def _pack_multiple(which: int, value: Any, name: str, rows: int, cols: int) -> Packed:
    """A number, or a function or samples of one: that multiple of the identity."""
    if isinstance(value, np.ndarray) and value == 0:
        return Packed(which, Form.SPARSE, rows, cols, starts=np.zeros(cols + 1, np.int64))
    if rows != cols:
        raise ValueError(f"{name} is {rows}x{cols} here, so it cannot be a single number")
    if isinstance(value, Samples):
        series = np.multiply.outer(value.values, np.eye(rows))
        return _pack(which, Samples(value.times, series, value.interpolation), rows, cols)
    scale = value if isinstance(value, Callback) else None
    diagonal, index = np.full(rows, 1.0 if scale else value), np.arange(rows + 1, dtype=np.int64)
    return Packed(which, Form.SPARSE, rows, cols, diagonal, index, index, function=scale)


def _pack(which: int, value: Any, rows: int, cols: int) -> Packed:
    if isinstance(value, Callback):
        return Packed(which, Form.FUNCTION, rows, cols, function=value)
    if isinstance(value, Factor):
        return Packed(which, Form.FACTOR, rows, value.L.shape[1], value.L.flatten("F"))
    if isinstance(value, Samples):
        series = value.values.reshape(-1, rows, cols).transpose(0, 2, 1).ravel()
        kind = INTERPOLATIONS.index(value.interpolation)
        return Packed(
            which, Form.SAMPLES, rows, cols, series, times=value.times, interpolation=kind
        )
    return Packed(which, Form.DENSE, rows, cols, value.flatten("F"))


def _pack_plain(given: Mapping[str, Any], places: Places) -> list[Packed] | None:
    """Matrices of doubles need no sizing. None if anything else is given."""
    packed = []
    for name, value in given.items():
        if value is not None:
            which, letters = places[name]
            is_plain = type(value) is np.ndarray and value.dtype is DOUBLE and value.ndim == 2
            if not is_plain or not value.size or letters[1] == "1":
                return None
            rows, cols = value.shape
            packed.append(Packed(which, DENSE, rows, cols, value.flatten("F")))
    return packed


def pack_all(given: Mapping[str, Any], places: Places, start: float) -> list[Packed]:
    """`places` has the number and the shape of each matrix. B and C settle m and p."""
    if (plain := _pack_plain(given, places)) is not None:
        return plain
    values, shapes = {}, {}
    for name in places:
        if given.get(name) is not None:
            values[name], shapes[name] = _examine(given[name], name, start)
    known = {"1": 1, "n": _order(shapes, places)}
    packed = []
    for name, value in values.items():
        which, letters = places[name]
        if name not in ("A", "B", "C"):
            known = {"m": known["n"], "p": known["n"]} | known
        rows, cols = _size(name, shapes[name], letters, known)
        known = dict(zip(letters, (rows, cols), strict=True)) | known
        if not shapes[name]:
            packed.append(_pack_multiple(which, value, name, rows, cols))
        elif isinstance(value, Sum):
            weights = Callback(value.weights, f"the list of weights of {name}", (value.count,))
            terms = pack_sparse(which, value.side_by_side, name)
            packed.append(terms._replace(form=Form.SUM, cols=shapes[name][1], function=weights))
        elif hasattr(value, "tocsc"):
            packed.append(pack_sparse(which, value, name))
        else:
            packed.append(_pack(which, value, rows, cols))
    return packed
