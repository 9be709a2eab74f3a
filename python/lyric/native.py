"""The compiled part. Without it the package still reads and plots results."""

import sysconfig
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

__all__ = ["library"]


def _reason(cause: ImportError) -> str:
    if not isinstance(cause, ModuleNotFoundError):
        return f"the solvers of lyric cannot be loaded: {cause}"
    built = [path.name for path in Path(__file__).parent.glob("_native*.so")]
    if built:
        kind = "free-threaded " if sysconfig.get_config_var("Py_GIL_DISABLED") else ""
        return (
            f"this {kind}Python cannot load {built[0]}, which was built for another; "
            "install lyric from its checkout with this one"
        )
    return (
        "this lyric was installed without its solvers, because they could not be built, as when "
        "the C libraries are not there; run ./dev build in the checkout and install again with "
        "LYRIC_REQUIRE_SOLVERS=1, which shows the cause, or install the wheel"
    )


class _Missing:
    def __init__(self, cause: ImportError) -> None:
        self._cause = cause

    def __getattr__(self, name: str) -> NoReturn:
        raise ImportError(_reason(self._cause)) from self._cause


if TYPE_CHECKING:
    from lyric import _native as library
else:
    try:
        import lyric._native as library
    except ImportError as cause:
        library = _Missing(cause)
