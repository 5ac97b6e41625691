"""The work folder of a replay: finished months, from which a killed replay resumes, and the lock on its output.

A part is a ZIP archive of compressed records, a JSON summary and the state at the month's end. Its name is a hash of
all that went into it, the release included, so a part is reused only where it would come out the same, and its layout
needs no version.
"""

import errno
import fcntl
import os
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import HdPluginError, warn
from ..files.output import whole_file, write_errors

_SUMMARY = "summary.json"  # the last member of a part
_LOCK = "lock"


class WorkFolder:
    """The hidden folder beside ``output``. It has a part for each finished month, under that month's key."""

    def __init__(self, output: Path) -> None:
        self.output = output
        self.path = Path(os.path.realpath(output.parent)) / f".{output.name}.work"
        self._lock: int | None = None

    def lock(self) -> None:
        """Create the folder and claim it. The claim ends with the process, however that ends."""
        with write_errors(self.output):
            while self._lock is None:
                self.path.mkdir(parents=True, exist_ok=True)
                try:
                    self._claim(os.open(self.path / _LOCK, os.O_RDWR | os.O_CREAT, 0o666))
                except FileNotFoundError:
                    continue  # another replay has just finished and removed the folder

    def _claim(self, handle: int) -> None:
        """Keep the lock on an open file, unless a replay that has just finished has deleted that file."""
        try:
            self._take_lock(handle)
            if os.path.samestat(os.fstat(handle), os.stat(self.path / _LOCK)):
                self._lock = os.dup(handle)
        finally:
            os.close(handle)

    def _take_lock(self, handle: int) -> None:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise HdPluginError(
                    f"{self.output}: another replay is writing it. Wait for that to end, or choose another output."
                ) from None
            warn(f"{self.path}: this file system has no locks, so do not start a second replay to this output.")

    def release(self, keep: bool) -> None:
        """Give up the claim, and remove the folder unless it is to be kept for resuming."""
        if self._lock is not None:
            if not keep:
                shutil.rmtree(self.path, ignore_errors=True)
            os.close(self._lock)
            self._lock = None

    def _path_of(self, key: str) -> Path:
        return self.path / f"{key}.zip"

    def count(self) -> int:
        """How many parts there are."""
        return len(list(self.path.glob("*.zip")))

    def keep_only(self, keys: list[str]) -> None:
        """Delete half-written parts, and those of other inputs or settings."""
        wanted = {self.path / _LOCK, *map(self._path_of, keys)}
        with write_errors(self.path):
            for path in self.path.iterdir():
                if path not in wanted:
                    path.unlink()

    def has(self, key: str) -> bool:
        """Whether the part is there and undamaged."""
        try:
            with zipfile.ZipFile(self._path_of(key)) as archive:
                is_whole = {_SUMMARY, "lost"} <= set(archive.namelist())
                return is_whole and archive.testzip() is None
        except OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile:
            return False

    @contextmanager
    def write(self, key: str) -> Iterator[Part]:
        """A new part, which appears when the block ends without an error."""
        with whole_file(self._path_of(key)) as temporary, zipfile.ZipFile(temporary, "w") as archive:
            yield Part(archive)

    @contextmanager
    def read(self, key: str) -> Iterator[Part]:
        """A finished part."""
        try:
            with zipfile.ZipFile(self._path_of(key)) as archive:
                yield Part(archive)
        except (FileNotFoundError, zipfile.BadZipFile) as error:
            raise HdPluginError(
                f"{self.path}: a finished month is gone or damaged ({error}). "
                "Run the replay again, with the output on a file system that all ranks share."
            ) from None


class Part:
    """Records are numbered through the whole replay, for each output."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def add(self, output: int, record: int, data: bytes) -> None:
        self._archive.writestr(zipfile.ZipInfo(f"{output}/{record}"), data)

    def get(self, output: int, record: int) -> bytes:
        return self._archive.read(f"{output}/{record}")

    def add_summary(self, summary: str, arrays: dict[str, Floats]) -> None:
        """Finish the part with a JSON text and its arrays."""
        for name, values in arrays.items():
            self._archive.writestr(zipfile.ZipInfo(name), values.tobytes())
        self._archive.writestr(zipfile.ZipInfo(_SUMMARY), summary)

    def array(self, name: str) -> Floats:
        """One that came with the summary, flat."""
        return np.frombuffer(self._archive.read(name))

    def summary(self) -> str:
        return self._archive.read(_SUMMARY).decode()
