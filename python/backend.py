"""Builds the package with its solvers. Where that fails, as without the C libraries, it builds the
part that reads and plots results. LYRIC_REQUIRE_SOLVERS=1 makes that an error instead."""

import importlib
import os
import sys
from typing import Any

from setuptools import build_meta

build_sdist = build_meta.build_sdist
build_editable = build_meta.build_editable


def build_wheel(
    wheel_directory: str,
    config_settings: dict[str, Any] | None = None,
    metadata_directory: str | None = None,
) -> str:
    try:
        compiler = importlib.import_module("scikit_build_core.build")
        return str(compiler.build_wheel(wheel_directory, config_settings))
    except (Exception, SystemExit) as fault:
        if os.environ.get("LYRIC_REQUIRE_SOLVERS"):
            raise
        print(f"lyric: building without the solvers: {fault}", file=sys.stderr)
    return str(build_meta.build_wheel(wheel_directory, config_settings, metadata_directory))
