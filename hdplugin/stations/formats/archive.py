"""Unpacking zip and gzip files in memory. A member is called ``archive.zip/member`` in messages."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from ...errors import HdPluginError, unreadable
from ...files.text import read_at_most
from ..text.cells import MAX_BYTES

MAX_UNPACKED = 1_000_000_000  # bytes, of a file with all that is nested in it
MAX_MEMBERS = 20_000
MAX_NESTING = 3  # archives and workbooks within each other
ZIP = (b"PK\x03\x04", b"PK\x05\x06")  # how such files start
GZIP = b"\x1f\x8b"

_HIDDEN = (".", "__MACOSX", "~$")  # how the names of files start that operating systems and Excel add
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, OverflowError)
_UNPACK = "Unpack it, and give only the files that you need."


class ArchiveError(HdPluginError):
    """A fault of an archive, which leaving out a member does not cure."""


class Unpacker:
    """Unpacks one file and all archives within it, and holds their sum to the limits.

    In its methods, ``raw`` is the content of an archive that lies within ``depth`` others. If that is None, ``path``
    is read from disk.
    """

    def __init__(self) -> None:
        self._bytes = 0
        self._members = 0

    def open(self, path: Path, raw: bytes | None, depth: int) -> zipfile.ZipFile:
        """An open zip file. It cannot yield more than the sizes that it states, which are checked here."""
        with _unpacking(path):
            archive = zipfile.ZipFile(_source(path, raw))
        sizes = [member.file_size for member in archive.infolist()]
        try:
            self._count(path, sizes, depth)
        except ArchiveError:
            archive.close()
            raise
        return archive

    def gunzip(self, path: Path, raw: bytes | None, depth: int) -> tuple[Path, bytes]:
        """The name and the content of the file in a gzip file."""
        with _unpacking(path), gzip.open(_source(path, raw)) as file:
            content = read_at_most(file, MAX_BYTES + 1)
        self._count(path, [len(content)], depth)
        return path / path.stem, content

    def _count(self, path: Path, sizes: list[int], depth: int) -> None:
        """Add files of these ``sizes`` in bytes."""
        self._bytes += sum(sizes)
        self._members += len(sizes)
        _check_limit(path, max(sizes, default=0), MAX_BYTES, "bytes in one file")
        _check_limit(path, self._bytes, MAX_UNPACKED, "bytes")
        _check_limit(path, self._members, MAX_MEMBERS, "files")
        _check_limit(path, depth + 1, MAX_NESTING, "archives within each other")


def _source(path: Path, raw: bytes | None) -> Path | io.BytesIO:
    return path if raw is None else io.BytesIO(raw)


def _check_limit(path: Path, found: int, limit: int, unit: str) -> None:
    if found > limit:
        raise ArchiveError(f"{path}: unpacks to more than the limit of {limit:,} {unit}. {_UNPACK}")


def members(path: Path, archive: zipfile.ZipFile) -> Iterator[tuple[Path, bytes]]:
    """The name and the content of each file, less the hidden ones that operating systems add."""
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        name = member.filename.replace("\\", "/")
        parts = [part for part in PurePosixPath(name).parts if part.strip("/.")]  # without the root and ".."
        is_folder = name.endswith("/") or not parts
        is_hidden = any(part.startswith(_HIDDEN) for part in parts)
        if is_folder or is_hidden:
            continue
        with _unpacking(path), archive.open(member) as file:
            content = file.read(member.file_size + 1)
        yield path.joinpath(*parts), content


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    """Turn the errors of zipfile and gzip into ours."""
    try:
        yield
    except (FileNotFoundError, PermissionError) as error:
        raise unreadable(path, error) from None
    except RuntimeError as error:  # a password, or a compression that Python lacks
        cause = "needs a password" if "password" in str(error) else f"cannot be unpacked here ({error})"
        raise ArchiveError(f"{path}: {cause}. {_UNPACK}") from None
    except _DAMAGE as error:
        raise ArchiveError(f"{path}: is a damaged archive or workbook ({error}). Download or save it again.") from None
