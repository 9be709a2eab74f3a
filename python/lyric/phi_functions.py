"""The phi-functions of the Lyapunov operator."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lyric.matrices import Constant, Factor, SparseMatrix, choose, factor, pack_sparse, real_array
from lyric.native import library
from lyric.problem import KERNELS, number, whole_number
from lyric.solution import AccuracyWarning
from lyric.trajectory import Array


def phi(A: Constant, Q: Constant, order: int, t: float = 1.0, *, kernel: str = "auto") -> Array:
    """phi_order(t L)[Q], where L[X] = AX + XA' and phi_k(z) is the sum of z^j / (j + k)!.

    Q is symmetric, and the order is from 0 to 20.
    """
    a = real_array(A, "A")
    q = Q.L @ Q.L.T if isinstance(Q, Factor) else real_array(Q, "Q")
    n = len(a) if a.ndim else len(q) if q.ndim else 1
    a, q = (m if m.ndim else m * np.eye(n) for m in (a, q))
    for name, matrix in (("A", a), ("Q", q)):
        if matrix.shape != (n, n):
            raise ValueError(f"{name} has the shape {matrix.shape}, but must be {n}x{n}")
    result = q.flatten("F")
    arguments = (
        whole_number(order, "order", 0, 20),
        number(t, "t"),
        choose(kernel, KERNELS, "kernel"),
    )
    library.phi(result, a.ravel("F"), n, *arguments)
    return result.reshape(n, n)


def _compressed(A: Any, n: int) -> tuple[NDArray[Any], NDArray[Any], Array]:
    """The starts, the rows and the values of its columns."""
    a = A if hasattr(A, "tocsc") else real_array(A, "A")
    if a.shape not in ((), (n, n)):
        raise ValueError(f"A has the shape {a.shape}, but must be {n}x{n} because L has {n} rows")
    if hasattr(a, "tocsc"):
        packed = pack_sparse(0, a, "A")
        return packed.starts, packed.indices, packed.values
    if not a.shape:
        return np.arange(n + 1), np.arange(n), np.full(n, a)
    cols, rows = np.nonzero(a.T)
    return np.searchsorted(cols, np.arange(n + 1)), rows.copy(), a[rows, cols]


def phi_factors(
    A: ArrayLike | SparseMatrix,
    L: ArrayLike | SparseMatrix | Factor,
    order: int,
    t: float = 1.0,
    rtol: float = 1e-8,
) -> tuple[Array, Array]:
    """V and Y for which V Y V' is `phi(A, L L', order, t)`, for a large sparse A and a thin L.

    V has orthonormal columns. The error is within 10 rtol in the Frobenius norm, or there is an
    AccuracyWarning.
    """
    thin = (L if isinstance(L, Factor) else factor(L)).L
    n, cols = thin.shape
    numbers = whole_number(order, "order", 0, 20), number(t, "t"), number(rtol, "rtol")
    rank, v, y, warning = library.phi_factors(
        n, *_compressed(A, n), cols, thin.ravel("F"), *numbers
    )
    if warning:
        warnings.warn(warning, AccuracyWarning, stacklevel=2)
    return np.frombuffer(v).reshape(rank, n).T, np.frombuffer(y).reshape(rank, rank)
