"""Opening NetCDF files and finding things in them, with errors that name the file."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import EllipsisType

import netCDF4
import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError, memory_errors, unreadable
from .classic import expected_length
from .kinds import file_start, kind_of
from .values import Decoder

MAX_CELLS = 300_000_000  # values read at once; the global 1-arcminute grid has 233 million
NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")  # how a file starts
_DAMAGED = "Copy or create it again."

type _AlongOneAxis = int | np.integer | slice | EllipsisType | Ints
type Index = _AlongOneAxis | tuple[_AlongOneAxis, ...]  # a part of a variable, as NumPy would take it


@contextmanager
def open_dataset(path: Path, memory: bytes | None = None) -> Iterator[netCDF4.Dataset]:
    """Open for reading. A file that is missing, of another kind or damaged, even further in, is an `HdPluginError`.

    With its content in ``memory``, ``path`` only names the file in messages.
    """
    _check_length(path, memory)
    try:
        with memory_errors(path), netCDF4.Dataset(os.path.abspath(path), memory=memory) as dataset:
            yield dataset
    except (OSError, RuntimeError, UnicodeError) as error:
        starts_right = is_netcdf(path) if memory is None else memory.startswith(NETCDF_MARKS)
        kind = None if starts_right else kind_of(path, memory)
        if kind:
            raise kind.error(path) from None
        cause = getattr(error, "strerror", None) or error
        raise HdPluginError(f"{path}: not NetCDF, or truncated or damaged ({cause}). {_DAMAGED}") from None


def is_netcdf(path: Path) -> bool:
    """Whether the file can be read and starts like NetCDF."""
    return file_start(path, 4) in NETCDF_MARKS


def _check_length(path: Path, memory: bytes | None) -> None:
    try:
        with open(path, "rb") if memory is None else io.BytesIO(memory) as file:
            length = os.fstat(file.fileno()).st_size if memory is None else len(memory)
            expected = expected_length(file, length)
    except OSError as error:
        kind = kind_of(path) if path.is_dir() else None
        raise (kind.error(path) if kind else unreadable(path, error)) from None
    except ValueError as error:
        raise HdPluginError(f"{path}: truncated or damaged ({error}). {_DAMAGED}") from None
    if length < expected:
        raise HdPluginError(f"{path}: truncated, {length:,} of {expected:,} bytes are there. {_DAMAGED}")


def attribute(holder: netCDF4.Dataset | netCDF4.Variable, name: str) -> str:
    """A text attribute of a variable or dataset, trimmed; empty if absent."""
    return str(holder.getncattr(name)).strip(" \0\t\n") if name in holder.ncattrs() else ""


def find_variable(dataset: netCDF4.Dataset, *names: str) -> netCDF4.Variable | None:
    """The first variable with one of ``names``, in any letter case; None if there is none."""
    folded = {name.lower(): variable for name, variable in dataset.variables.items()}
    for name in names:
        variable = dataset.variables.get(name, folded.get(name.lower()))
        if variable is not None:
            return variable
    return None


def require_variable(dataset: netCDF4.Dataset, *names: str, remedy: str) -> netCDF4.Variable:
    """Like `find_variable`, but absence is an error that ends with the sentence ``remedy``."""
    variable = find_variable(dataset, *names)
    if variable is None:
        present = ", ".join(list(dataset.variables)[:20]) or "none"
        raise HdPluginError(f"{dataset.filepath()}: no variable {' or '.join(names)} (it has {present}). {remedy}")
    return variable


def holds_numbers(variable: netCDF4.Variable) -> bool:
    """Whether a variable is of an integer or floating-point type."""
    return getattr(variable.dtype, "kind", "") in ("f", "i", "u")


def check_readable(variable: netCDF4.Variable, count: int) -> None:
    """Refuse a variable that is not numeric, or of which ``count`` values at once are beyond the limit."""
    where = f"{variable.group().filepath()}: {variable.name}"
    if not holds_numbers(variable):
        raise HdPluginError(f"{where} does not hold numbers. Check that it is the right variable.")
    if count > MAX_CELLS:
        raise HdPluginError(f"{where} has {count:,} cells, the limit is {MAX_CELLS:,}. Cut out the region you need.")


def read_values(variable: netCDF4.Variable, index: Index = Ellipsis, decode: Decoder | None = None) -> Floats:
    """``variable[index]`` unpacked to float64, with NaN where the file marks values as missing."""
    check_readable(variable, np.broadcast_to(False, variable.shape)[index].size)
    return (decode or Decoder(variable))(read_stored(variable, index))


def read_stored(variable: netCDF4.Variable, index: Index = Ellipsis) -> np.ndarray:
    """``variable[index]`` as the file holds it, for a `Decoder`."""
    mask, scale = variable.mask, variable.scale
    variable.set_auto_maskandscale(False)
    try:
        return variable[index]
    finally:
        variable.set_auto_mask(mask)
        variable.set_auto_scale(scale)


def check_format_version(dataset: netCDF4.Dataset, supported: int) -> None:
    """Refuse a file of ours that a later release wrote. Files without the attribute (HD's own) pass."""
    found = attribute(dataset, "hdplugin_format_version")
    if found and not (found.isdecimal() and 1 <= int(found) <= supported):
        raise HdPluginError(
            f"{dataset.filepath()}: format version {found}, but this release reads up to {supported}. Upgrade hdplugin."
        )
