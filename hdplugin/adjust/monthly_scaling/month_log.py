"""The record, inside the output of monthly scaling, of what each month was made from."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from pathlib import Path

import netCDF4
import numpy as np

from ... import __version__
from ...errors import HdPluginError
from ...files.netcdf import attribute, open_dataset
from ...files.output import whole_file
from ..weather.output import FORMAT_VERSION

NO_REFERENCE = "none"
_NUMBERS = {"month": "month as YYYYMM", "first_record": "first record of the month, from 0"}
_TEXTS = {
    "input_source": "files that served the month",
    "reference_source": "files the month was adjusted to; none if it is as it came",
    "checksum": "of all that the month was made from",
}
_COLUMNS = (*_NUMBERS, *_TEXTS)  # the variables that hold the fields of `Entry`, in their order


@dataclass(frozen=True)
class Entry:
    """What one month of the output was made from."""

    month: int  # YYYYMM
    first: int  # record, from 0
    input: str
    reference: str
    checksum: str


def define_log(dataset: netCDF4.Dataset, layout: str) -> None:
    """Create the log's variables. ``layout`` stands for all that must stay the same for the file to be updated."""
    dataset.setncatts({"hdplugin_layout": layout, "hdplugin_history": attribute(dataset, "history")})
    dataset.createDimension("month", None)
    for name, meaning in _NUMBERS.items():
        dataset.createVariable(name, "i4", ("month",)).long_name = meaning
    for name, meaning in _TEXTS.items():
        dataset.createVariable(name, str, ("month",)).long_name = meaning


def write_log(dataset: netCDF4.Dataset, entries: Sequence[Entry]) -> None:
    columns = zip(*map(astuple, entries), strict=True)
    for name, column in zip(_COLUMNS, columns, strict=True):
        dataset[name][: len(column)] = np.array(column, dtype=object if name in _TEXTS else np.int32)


def read_log(path: Path, layout: str, time: str) -> tuple[list[Entry], int]:
    """Read the entries and the number of records of an earlier output; none unless it can be updated."""
    try:
        with open_dataset(path) as dataset:
            expected = {"layout": layout, "version": __version__, "format_version": str(FORMAT_VERSION)}
            if any(attribute(dataset, f"hdplugin_{key}") != value for key, value in expected.items()):
                return [], 0
            if attribute(dataset, "history") != attribute(dataset, "hdplugin_history"):
                return [], 0  # CDO or NCO has been at it
            columns = [dataset[name][:].tolist() for name in _COLUMNS]
            return [Entry(*row) for row in zip(*columns, strict=True)], len(dataset.dimensions[time])
    except HdPluginError, LookupError:
        return [], 0


@contextmanager
def updated_output(path: Path) -> Iterator[netCDF4.Dataset]:
    """Yield a copy of the file, open for changes, that takes its place if the block ends without an error."""
    with whole_file(path) as temporary:
        shutil.copy(path, temporary)
        with netCDF4.Dataset(temporary, "a") as dataset:
            yield dataset
