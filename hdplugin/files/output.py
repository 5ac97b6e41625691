"""Output files that appear whole or not at all, and never in place of an input."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import netCDF4
import numpy as np

from .. import __version__
from ..arrays import Floats
from ..errors import HdPluginError, stop_if_strict


class WriteError(HdPluginError):
    """The disk, not the input, is at fault."""


def check_output(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of ``inputs`` under any name, or that is not a regular file."""
    if not os.path.exists(path):
        return
    if not path.is_file():
        raise HdPluginError(f"{path}: the output exists and is not a regular file. Give a file name.")
    for source in inputs:
        if os.path.exists(source) and path.samefile(source):
            raise HdPluginError(f"{path}: the output would overwrite the input {source}. Choose another output name.")


def check_writable(path: Path, inputs: Iterable[Path]) -> None:
    """`check_output`, and refuse a folder that cannot be written to, before any long work."""
    check_output(path, inputs)
    folder = next(parent for parent in Path(os.path.realpath(path)).parents if os.path.exists(parent))
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise HdPluginError(f"{path}: cannot be written, as {folder} is not a writable folder. Choose another place.")


@contextmanager
def write_errors(path: Path) -> Iterator[None]:
    """Turn a failure to write, also one inside NetCDF or HDF5, into an `HdPluginError` about ``path``."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        quoted = re.search(r"errno = (\d+)", str(error))  # HDF5 buries it in a long text
        number = int(quoted[1]) if quoted else getattr(error, "errno", None)
        cause = os.strerror(number) if number and number > 0 else error
        raise WriteError(f"{path}: cannot be written ({cause}). Check free space, quota and permissions.") from None


@contextmanager
def whole_file(path: Path, inputs: Iterable[Path] = (), discard: bool = False) -> Iterator[Path]:
    """Yield a temporary path that becomes ``path`` when the block ends without an error, or with ``discard`` never."""
    check_output(path, inputs)
    stop_if_strict()
    target = Path(os.path.realpath(path))  # write through a link, which may lead to a larger disk
    temporary = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
    try:
        with write_errors(path):
            target.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            stop_if_strict()
            if not discard:
                flush(temporary)
                os.replace(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_leftovers(path: Path) -> None:
    """Delete what a killed `whole_file` left. Call it only while no other process can be writing ``path``."""
    target = Path(os.path.realpath(path))
    for leftover in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.tmp"):
        leftover.unlink(missing_ok=True)


def flush(path: Path) -> None:
    """Force a closed file to disk. Network file systems may report a full disk only now."""
    with open(path, "rb") as file:
        os.fsync(file.fileno())


@contextmanager
def new_dataset(path: Path, inputs: Iterable[Path] = (), format: str = "NETCDF4") -> Iterator[netCDF4.Dataset]:
    """`whole_file` for a NetCDF dataset, which records our version."""
    with whole_file(path, inputs) as temporary, netCDF4.Dataset(temporary, "w", format=format) as dataset:
        dataset.hdplugin_version = __version__
        yield dataset


def add_variable(
    dataset: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], values: np.ndarray, **attributes: object
) -> netCDF4.Variable:
    """Write an array with its own type, creating missing dimensions.

    Among the attributes may be ``_FillValue``, ``chunks``, and ``deflate=False`` to store a field as it is.
    """
    for dimension, length in zip(dimensions, values.shape, strict=True):
        if dimension not in dataset.dimensions:
            dataset.createDimension(dimension, length)
    variable = dataset.createVariable(
        name,
        values.dtype,
        dimensions,
        zlib=attributes.pop("deflate", True) and values.ndim > 1,
        complevel=1,
        chunksizes=attributes.pop("chunks", None),
        fill_value=attributes.pop("_FillValue", None),
    )
    variable.setncatts(attributes)
    variable[...] = values
    return variable


def add_axes(dataset: netCDF4.Dataset, lon: Floats, lat: Floats) -> None:
    """Write the 1-D axes ``lon`` and ``lat`` of a grid, in degrees."""
    add_variable(dataset, "lon", ("lon",), lon, units="degrees_east", standard_name="longitude")
    add_variable(dataset, "lat", ("lat",), lat, units="degrees_north", standard_name="latitude")
