"""φ_l(L)[Q] as an action of the vectorised operator, which is what the paper compares with."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import expm_multiply

from bench.harness import Array

MOST_VECTORS = 128
TOLERANCE = 1e-13


def augmented(a: sp.csr_matrix, q: Array, order: int) -> tuple[sp.csr_matrix, Array]:
    """A matrix and a vector whose exponential action begins with φ_l(L)[Q] (Al-Mohy and Higham)."""
    size = np.linalg.norm(q)
    column = sp.csr_matrix(q.reshape(-1, 1) / size) @ sp.eye(1, order)
    matrix = sp.bmat([[sp.kronsum(a, a), column], [None, sp.eye(order, k=1)]], "csr")
    start = np.zeros(matrix.shape[0])
    start[-1] = size
    return matrix, start


def by_taylor(matrix: sp.csr_matrix, start: Array) -> Array:
    return np.asarray(expm_multiply(matrix, start))


def _extend(apply: Callable[[Array], Array], basis: Array, h: Array, first: int, last: int) -> None:
    """Arnoldi's process, orthogonalising against the last two vectors only."""
    for j in range(first, last):
        w, recent = apply(basis[j]), slice(max(0, j - 1), j + 1)
        h[recent, j] = basis[recent] @ w
        w -= h[recent, j] @ basis[recent]
        h[j + 1, j] = np.linalg.norm(w)
        np.multiply(w, 1 / h[j + 1, j], out=basis[j + 1])


def _attempt(h: Array, m: int, step: float) -> tuple[Array, float]:
    """The coefficients of the step, and Saad's estimate of its error for each unit of time."""
    small = np.zeros((m + 1, m + 1))
    small[:, :m] = step * h[: m + 1, :m]
    column = scipy.linalg.expm(small)[:, 0]
    return column[:m], abs(column[m]) / step


def by_krylov(matrix: sp.csr_matrix, start: Array) -> Array:
    """In the manner of kiops (Gaudreault, Rainwater and Tokman, 2018).

    The space grows until it carries the rest of the interval. Once it is full, the sub-step is the
    longest that it can carry.
    """
    basis = np.empty((MOST_VECTORS + 1, len(start)))
    left, vector = 1.0, start
    while left > 0:
        h, size = np.zeros((MOST_VECTORS + 1, MOST_VECTORS)), np.linalg.norm(vector)
        basis[0], m, step, error = vector / size, 0, left, np.inf
        while not error <= TOLERANCE:
            if m < MOST_VECTORS:
                more = min(MOST_VECTORS, max(10, m * 4 // 3))
                _extend(matrix.dot, basis, h, m, more)
                m = more
            else:
                step *= 0.85
            weights, error = _attempt(h, m, step)
        vector, left = size * weights @ basis[:m], left - step
    return vector
