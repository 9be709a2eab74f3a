"""Matrices from files, through the readers of the program."""

from __future__ import annotations

import os
import warnings
from typing import Any

import numpy as np

from lyric.native import library


def read(path: str | os.PathLike[str], name: str | None = None) -> Any:
    """A matrix from a MAT, Octave, Matrix Market, HDF5, NumPy or text file.

    `name` picks a variable, as it does after the colon in a config. A sparse matrix comes as one of
    SciPy's, which must then be installed. A vector without a direction has one index.
    """
    rows, cols, is_vector, values, indices, starts, warning = library.read(os.fsencode(path), name)
    if warning:
        warnings.warn(f"{os.fspath(path)}: {warning}", stacklevel=2)
    entries = np.frombuffer(values)
    if not starts:
        return entries if is_vector else entries.reshape(cols, rows).T
    import scipy.sparse

    columns = entries, np.frombuffer(indices, np.int64), np.frombuffer(starts, np.int64)
    return scipy.sparse.csc_matrix(columns, (rows, cols))
