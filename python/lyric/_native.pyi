from collections.abc import Callable
from typing import Any, TypedDict

from numpy.typing import NDArray

from lyric.general import Nonlinear
from lyric.matrices import Packed
from lyric.problem import Options
from lyric.trajectory import Array

class Source: ...
class Kept: ...

class Config(TypedDict):
    start: float
    end: float
    times: bytes
    text: bytes
    warnings: bytes
    states: bytes
    X: bool
    K: bool
    options: tuple[int, int, int, int, float, float, int, str | None]

class Outcome(TypedDict):
    arrays: dict[str, tuple[bytearray, int, int, int]]
    n: int
    first: int
    last: int
    equation: str
    method: str
    steps: int
    rejected: int
    products: float
    is_sampled: bool
    index: int
    finite_modes: int
    readings: int
    log_likelihood: float
    cost: float
    tableau: str | None
    notes: bytes
    warning: bytes | None
    failure: bytes | None

class Row(TypedDict):
    method: str
    status: str
    numbers: dict[str, float]
    warning: str | None
    text: bytes

def shapes(equation: int, /) -> dict[str, tuple[int, str]]: ...
def method_name(method: int, /) -> str | None: ...
def problem(
    equation: int,
    matrices: list[Packed],
    breaks: Array,
    measurements: Array | None,
    hold: Array | None,
    every: float,
    periodic: bool,
    nonlinear: Nonlinear | None,
    data: Array | None,
    readings: int,
    /,
) -> Source: ...
def config(path: bytes, overrides: list[bytes], /) -> tuple[Source, Config]: ...
def solve(
    source: Source,
    start: float,
    end: float,
    times: Array,
    options: Options,
    save_x: bool,
    save_k: bool,
    progress: Callable[[float], object] | None,
    /,
) -> Outcome: ...
def trajectory(source: Source, start: float, end: float, options: Options, /) -> Kept: ...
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
def phi_factors(
    n: int,
    starts: NDArray[Any],
    indices: NDArray[Any],
    values: Array,
    cols: int,
    factor: Array,
    order: int,
    t: float,
    rtol: float,
    /,
) -> tuple[int, bytearray, bytearray, str | None]: ...
def tableau(given: bytes, is_path: bool, /) -> str: ...
def compare(
    source: Source,
    start: float,
    end: float,
    times: Array,
    choices: list[Options],
    steps: NDArray[Any],
    rtols: Array,
    /,
) -> tuple[list[Row], str]: ...
def discretize(
    source: Source, times: Array, rtol: float, a: Array, b: Array, q: Array, s: Array, r: Array, /
) -> float: ...
def gradient(
    source: Source,
    start: float,
    end: float,
    times: Array,
    rtol: float,
    x: Array | None,
    k: Array | None,
    feedforward: Array | None,
    log_likelihood: float,
    rooms: list[bytearray | None],
    /,
) -> float: ...
def poles(parts: Array, source: Source, k: Array, /) -> None: ...
def read(
    path: bytes, name: str | None, /
) -> tuple[int, int, int, bytearray, bytearray, bytearray, str | None]: ...
