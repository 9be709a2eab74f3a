from collections.abc import Callable, Sequence
from typing import TypedDict

from lyric.matrices import Packed
from lyric.trajectory import Array

class Source: ...
class Kept: ...

class Config(TypedDict):
    start: float
    end: float
    times: bytes
    text: bytes
    warnings: bytes
    X: bool
    K: bool
    options: tuple[int, int, int, int, float, float, int]

class Outcome(TypedDict):
    arrays: dict[str, tuple[bytearray, int, int]]
    n: int
    first: int
    last: int
    equation: str
    method: str
    steps: int
    rejected: int
    notes: bytes
    warning: bytes | None
    failure: bytes | None

def shapes(equation: int, /) -> dict[str, tuple[int, str]]: ...
def method_name(method: int, /) -> str | None: ...
def problem(
    equation: int, matrices: list[Packed], breaks: Array, measurements: Array | None, /
) -> Source: ...
def config(path: bytes, overrides: list[bytes], /) -> tuple[Source, Config]: ...
def solve(
    source: Source,
    start: float,
    end: float,
    times: Array,
    options: Sequence[float],
    save_x: bool,
    save_k: bool,
    progress: Callable[[float], object] | None,
    /,
) -> Outcome: ...
def trajectory(source: Source, start: float, end: float, options: Sequence[float], /) -> Kept: ...
def shape(kept: Kept, quantity: int, /) -> tuple[int, int]: ...
def value_at(
    out: Array, kept: Kept, quantity: int, t: float, may_solve: bool, /
) -> float | None: ...
def tabulate(
    kept: Kept, quantity: int, wants_table: bool, /
) -> tuple[int, int, bytes, bytes, float]: ...
def fingerprint(source: Source, start: float, end: float, /) -> float: ...
def table_at(out: Array, times: bytes, values: bytes, t: float, /) -> None: ...
def phi(q: Array, a: Array, n: int, order: int, t: float, kernel: int, /) -> None: ...
