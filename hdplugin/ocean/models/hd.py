"""HD's own ``discharge_on_ocean.nc``: from a replay, or record by record while HD runs."""

import datetime
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import cftime
import netCDF4
import numpy as np

from ...arrays import Floats, Ints
from ...config.replay import ReplaySettings
from ...config.schema import Files
from ...errors import HdPluginError
from ...files.output import new_dataset, write_errors
from ...files.timeaxis import define_time_axis
from ..grid.ocean_grid import OceanGrid
from ..output.records import Records
from ..output.tracer_variables import Tracer, TracerVariable
from ..output.writer import VOLUME
from .cf import CfFormat


class HdFormat(CfFormat):
    """Always m3/s, and a mesh as a single row."""

    fixed_units = VOLUME
    bounded = False

    def __init__(self, settings: ReplaySettings, ocean: OceanGrid, linked: Ints, places: Ints, units: str) -> None:
        super().__init__(settings, ocean, linked, places, units)
        self.shape = (1, *self.shape)[-2:]

    def _variable_for(self, tracer: Tracer) -> TracerVariable:
        raise HdPluginError(
            f"{self.path}: the format hd cannot take tracers.{tracer.name}, as HD's file holds only discharge. "
            "Remove that tracer, or set replay.format to cf."
        )

    def define(self, dataset: netCDF4.Dataset, records: Records) -> None:
        dataset.createDimension("x", self.shape[1])
        dataset.createDimension("y", self.shape[0])
        super().define(dataset, records)

    def add_field(self, dataset: netCDF4.Dataset, **about: str) -> netCDF4.Variable:
        variable = super().add_field(dataset, **about)
        variable.standard_name = "water_volume_transport_into_ocean_from_rivers"  # HD's own, not CF's
        return variable


FORMAT = HdFormat


@contextmanager
def open_ocean_file(
    path: Path, inputs: Iterable[Path], ocean: OceanGrid, start: cftime.datetime
) -> Iterator[Callable[[cftime.datetime, Floats], None]]:
    """Yield a function that appends a time and a field (y, x) in m3/s. The file appears when the block ends."""
    nowhere = np.empty(0, dtype=np.int64)
    layout = HdFormat(ReplaySettings(input=Files(Path(), ()), output=path), ocean, nowhere, nowhere, VOLUME)
    with new_dataset(path, inputs) as dataset:
        dataset.setncatts({"Conventions": "CF-1.6", "title": "HD's mean river discharge on the ocean grid"})
        times = define_time_axis(dataset, start.isoformat(" "), "proleptic_gregorian")
        flow = layout.add_field(dataset, comment="Not bias-corrected: HD averages its raw discharge for this file.")

        def append(time: cftime.datetime, field: Floats) -> None:
            with write_errors(path):
                record = len(times)
                times[record] = (time - start) / datetime.timedelta(1)
                flow[record] = field

        yield append
