"""The result file. Its storage, and the records that were not reached, are hidden."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np

from lyric.trajectory import Array, Records, ResultError, Trajectory, split_names

__all__ = ["Array", "Records", "Result", "ResultError", "open", "write"]

FORMAT_VERSION = 1
VERSION = "1.2.0"
# A larger array is mapped into memory, so only the parts that are used are read.
MOST_BYTES_READ = 1 << 28


class Result(Trajectory):
    """The records that had been reached when the file was opened, in ascending time."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self._file = _open_checked(self.path)
        # /t is read first: in a file that is still being written, it vouches for the rest.
        times = self._file["t"][:]
        self._rows = np.flatnonzero(np.isfinite(times))
        super().__init__(self._file, times[self._rows])
        self.complete = len(self._rows) == len(times)
        self.equation = self._file.attrs["equation"]
        self.method = self._file.attrs["method"]
        self.config = self._file.attrs["config"]
        self.tableau = self._file.attrs.get("tableau")
        self.states = split_names(self._file.attrs.get("states", ""))
        self.at_instants = "at_instants" in self._file.attrs
        self.n = int(self._file.attrs["n"])

    def __enter__(self) -> Result:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<lyric.Result {self.path}: {self.equation}, n = {self.n}, {len(self)} records>"

    def close(self) -> None:
        self._file.close()

    def _series(self, name: str) -> Array:
        dataset, rows = self._file[name], self._rows
        first, stop = (rows[0], rows[-1] + 1) if len(rows) else (0, 0)
        offset = dataset.id.get_offset()
        if dataset.nbytes > MOST_BYTES_READ and offset is not None:
            # The descriptor still leads to this file if another has taken its name.
            opened = f"/proc/self/fd/{self._file.id.get_vfd_handle()}"
            path = opened if Path(opened).exists() else self.path
            dataset = np.memmap(path, dataset.dtype, "r", offset, dataset.shape)
        values: Array = np.asarray(dataset[first:stop])
        return np.asarray(values if stop - first == len(rows) else values[rows - first])

    def _record(self, name: str, index: int) -> Array:
        return np.asarray(self._file[name][self._rows[index]])


def _open_for_reading(path: str | Path) -> h5py.File:
    """First as h5py would, since one process cannot have a file open with and without a lock."""
    try:
        return h5py.File(path, "r")
    except OSError:
        return h5py.File(path, "r", locking=False)


def _open_checked(path: str) -> h5py.File:
    Path(path).stat()  # a missing file gets Python's usual error
    try:
        file = _open_for_reading(path)
    except OSError as fault:
        raise ResultError(f"{path} is not a result of lyric run, or is truncated") from fault
    version = file.attrs.get("format_version", 0) if "t" in file else 0
    if 1 <= version <= FORMAT_VERSION:
        return file
    file.close()
    if version == 0:
        raise ResultError(f"{path} is not a result of lyric run")
    raise ResultError(f"{path} has format version {version}; upgrade the lyric package")


def open(path: str | os.PathLike[str]) -> Result:
    """Opens a result file, also one that is unfinished or still being written."""
    return Result(path)


def _is_replaceable(path: Path) -> bool:
    if not path.exists() or path.stat().st_size == 0:
        return True
    try:
        with _open_for_reading(path) as file:
            return "saved_from" in file.attrs
    except OSError:
        return False


def write(path: Path, about: Trajectory, data: Mapping[str, Array], force: bool) -> None:
    """Writes a new file beside `path` and then renames it, so an old one is never half replaced."""
    if not force and not _is_replaceable(path):
        raise FileExistsError(f"{path} exists, and save did not write it; force=True replaces it")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
        part = Path(folder) / path.name
        with h5py.File(part, "w", locking=False) as file:
            file.update(data)
            file.attrs.update(
                format_version=FORMAT_VERSION,
                lyric_version=VERSION,
                equation=about.equation,
                method=about.method,
                config=about.config,
                inputs="",
                n=about.n,
                rank=data["V"].shape[1] if "V" in data else 0,
                saved_from="python",
            )
            if about.at_instants:
                file.attrs["at_instants"] = 1
            if about.states:
                file.attrs["states"] = ",".join(about.states)
            if about.tableau:
                file.attrs["tableau"] = about.tableau
        part.replace(path)
