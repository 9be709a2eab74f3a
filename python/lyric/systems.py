"""A StateSpace of python-control or SciPy in the place of A.

Each function here takes the matrices of a call by name, and gives those that they stand for.
"""

from __future__ import annotations

import warnings
from typing import Any, Protocol

import numpy as np

Given = dict[str, Any]


class StateSpace(Protocol):
    A: Any
    B: Any
    C: Any
    D: Any


def system_in(given: Given, equation: str) -> StateSpace | None:
    plant = given["A"]
    # B comes first: before SciPy 1.14, the A of a sparse matrix is its dense copy.
    if not (hasattr(plant, "B") and hasattr(plant, "A")):
        return None
    step = getattr(plant, "dt", None)
    # For python-control, None leaves the time open. For SciPy it is continuous.
    is_continuous = step == 0 or (step is None and hasattr(plant, "to_discrete"))
    if equation in ("dlqr", "dkalman", "dlyapunov"):
        if is_continuous:
            raise ValueError(
                f"the system is in continuous time, but {equation} needs discrete time; "
                f"use lyric.{equation[1:]}, or lyric.discretize"
            )
    elif step:
        advice = "" if equation == "discretize" else f"; use lyric.d{equation}"
        raise ValueError(
            f"the system is in discrete time, but {equation} needs continuous time{advice}"
        )
    system: StateSpace = plant
    return system


def _feedthrough(system: StateSpace) -> Any:
    return system.D if np.any(getattr(system, "D", 0)) else None


def for_regulator(given: Given, equation: str) -> Given:
    if (plant := system_in(given, equation)) is None:
        return given
    b, q, r, s, d = (given[name] for name in "BQRSD")
    if d is None and np.array_equal(np.atleast_2d(given["C"]), getattr(plant, "C", ())):
        d = _feedthrough(plant)
    if b is not None:  # the weights stand one place early
        if q is not None and r is not None and s is not None:
            raise ValueError("S is given twice")
        q, r, s = (b, r, s) if q is None else (b, q, s if r is None else r)
    return given | {"A": plant.A, "B": plant.B, "D": d, "Q": q, "R": r, "S": s}


def for_filter(given: Given, equation: str) -> Given:
    if (plant := system_in(given, equation)) is None:
        return given
    b, c, q, r = (given[name] for name in "BCQR")
    if c is not None:  # the densities stand one place early
        if q is not None and r is not None:
            raise ValueError(f"{equation}(system, Q, R) takes its C from the system")
        q, r = c, r if q is None else q
    if b is None and _feedthrough(plant) is not None:
        warnings.warn("the noise is taken not to pass through the system's D", stacklevel=3)
    return given | {"A": plant.A, "B": plant.B if b is None else b, "C": plant.C, "Q": q, "R": r}


def for_gramian(given: Given, equation: str) -> Given:
    if (plant := system_in(given, equation)) is None:
        return given
    is_unforced = given["B"] is None and given["Q"] is None
    return given | {"A": plant.A, "B": plant.B if is_unforced else given["B"]}
