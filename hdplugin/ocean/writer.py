"""What every output layout can do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..arrays import Floats, Ints
from ..config.replay import ReplaySettings
from ..errors import HdPluginError, warn
from ..files.dates import TimeAxis
from ..files.output import add_variable
from ..files.timeaxis import write_time_axis
from .grid import OceanGrid

YEAR = "{year}"
FLUX, VOLUME = "kg m-2 s-1", "m3 s-1"
STANDARD_NAMES = {
    FLUX: "water_flux_into_sea_water_from_rivers",
    VOLUME: "water_volume_transport_into_sea_water_from_rivers",
}


@dataclass(frozen=True, eq=False)
class Records:
    """The time steps of an output."""

    time: TimeAxis
    bounds: Ints  # (time, 2): the interval that each stands for, in seconds as in `time`
    numbers: Ints  # (time,): which of the replay's records each holds, from 0; ~n where record n only pads the file
    mean: str  # the setting `replay.mean`

    def __getitem__(self, which: Any) -> "Records":
        return Records(self.time[which], self.bounds[which], self.numbers[which], self.mean)

    def middles(self) -> TimeAxis:
        """Stamps in the middle of the intervals."""
        return TimeAxis(self.bounds.sum(axis=1) // 2, self.time.calendar)

    def spanning(self) -> TimeAxis:
        """`middles`, with the first and last moved to the ends, for models that interpolate and never extrapolate."""
        seconds = self.middles().seconds.copy()
        if self.mean != "climatology":
            seconds[-1], seconds[0] = self.bounds[-1, 1], self.bounds[0, 0]
        return TimeAxis(seconds, self.time.calendar)


class Format(ABC):
    """A layout with one variable that grows in time. A record is zero but for the values at `places`."""

    name: str  # of that variable
    shape: tuple[int, ...]  # of a record
    places: Ints  # flat indices from 0
    path: Path  # may hold `YEAR`
    dtype: np.dtype[Any]
    zero_variables: ClassVar[tuple[str, ...]] = ()  # others that grow in time, and hold nothing but 0

    def files(self, records: Records) -> list[tuple[Path, Records]]:
        """The files to write, with the records of each. Refuses times that the layout cannot hold."""
        if YEAR not in self.path.name:
            return [(self.path, records)]
        if records.mean == "climatology":
            raise HdPluginError(f"{self.path}: a climatology has no years. Remove {YEAR} from the name.")
        years = (records.middles() if records.mean == "none" else records.time).day_keys // 10000
        return [
            (self.path.with_name(self.path.name.replace(YEAR, f"{year:04d}")), records[years == year])
            for year in np.unique(years)
        ]

    def select(self, values: Floats) -> Floats:
        """From what the step gives, the values for `places`."""
        return values

    @abstractmethod
    def define(self, dataset: Any, records: Records) -> None:
        """Write everything but the records, and create their variable with `_add_records`."""

    def advice(self, files: list[tuple[Path, Records]]) -> str:
        """What to put into the ocean model's settings."""
        return ""

    def _add_records(self, dataset: Any, name: str, dimensions: tuple[str, ...], **attributes: Any) -> Any:
        chunk = (1, *(len(dataset.dimensions[each]) for each in dimensions[1:]))
        variable = dataset.createVariable(
            name, self.dtype, dimensions, zlib=True, complevel=1, shuffle=False, chunksizes=chunk
        )
        variable.setncatts(attributes)
        return variable


class OceanFormat(Format):
    """Inflow at the ocean cells ``places``, in ``units``."""

    fixed_units: ClassVar[str | None] = None  # None: those of the setting `ocean.units`
    usual_name: ClassVar[str] = "discharge_on_ocean"

    def __init__(self, settings: ReplaySettings, ocean: OceanGrid, linked: Ints, places: Ints, units: str) -> None:
        assert settings.output
        self.path, self.name = settings.output, settings.output_variable or self.usual_name
        self.ocean, self.linked, self.units = ocean, linked, units
        self.shape, self.places, self.dtype = ocean.shape, places, np.dtype(settings.precision)

    def _require_rows(self, model: str) -> None:
        if self.ocean.mesh is not None or len(self.ocean.shape) != 2:
            raise HdPluginError(f"{self.ocean.path}: is unstructured, so no grid of {model}. Set replay.format to cf.")

    def _add_centres(self, dataset: Any, names: tuple[str, str], dimensions: tuple[str, ...], kind: str = "f8") -> None:
        for name, values, standard_name, units in (
            (names[0], self.ocean.lon, "longitude", "degrees_east"),
            (names[1], self.ocean.lat, "latitude", "degrees_north"),
        ):
            field = np.nan_to_num(values).astype(kind, copy=False).reshape(self.shape)
            about = {"standard_name": standard_name, "long_name": standard_name, "units": units}
            add_variable(dataset, name, dimensions, field, deflate=False, **about)  # deflating takes longer than a year

    def _add_area(self, dataset: Any, dimensions: tuple[str, ...], coordinates: str) -> None:
        """The areas by which a flux was divided."""
        area = np.nan_to_num(np.asarray(self.ocean.area)).reshape(self.shape)
        about = {"standard_name": "cell_area", "long_name": "cell area", "units": "m2", "coordinates": coordinates}
        add_variable(dataset, "area", dimensions, area, deflate=False, **about)

    def _warn_of_gaps(self, records: Records, model: str) -> None:
        if len(records.time.gaps()):
            warn(f"{self.path}: {model} will interpolate across the gaps in time.")


def write_cf_time(dataset: Any, records: Records) -> dict[str, str]:
    """The input's own stamps, or for means their middles with bounds. Returns attributes for the data variable."""
    if records.mean == "none":
        write_time_axis(dataset, records.time, None if records.time.bounds is None else records.bounds)
        return {}
    variable = write_time_axis(dataset, records.time, records.bounds)
    if records.mean != "climatology":
        return {"cell_methods": "time: mean"}
    variable.renameAttribute("bounds", "climatology")
    return {"cell_methods": "time: mean within years time: mean over years"}


def quoted(text: object) -> str:
    """A Fortran string literal."""
    return "'" + str(text).replace("'", "''") + "'"
