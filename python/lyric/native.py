"""The compiled part. Without it the package still reads and plots results."""

from typing import TYPE_CHECKING, NoReturn

__all__ = ["library"]


class _Missing:
    def __init__(self, cause: ImportError) -> None:
        self._cause = cause

    def __getattr__(self, name: str) -> NoReturn:
        raise ImportError(
            "this lyric was installed without its solvers, because the C libraries were not there; "
            "run ./dev build in the checkout and install again, or install the wheel"
        ) from self._cause


if TYPE_CHECKING:
    from lyric import _native as library
else:
    try:
        import lyric._native as library
    except ImportError as cause:
        library = _Missing(cause)
