"""What every output layout can do."""

import os
import re
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.replay import ReplaySettings
from ...errors import HdPluginError, warn
from ...files.dates import DAY
from ...files.output import add_variable
from ...files.timeaxis import write_time_axis
from ..grid.ocean_grid import WATER_DENSITY, OceanGrid
from .records import Records, Written

YEAR = "{year}"
FLUX, VOLUME = "kg m-2 s-1", "m3 s-1"
STANDARD_NAMES = {
    FLUX: "water_flux_into_sea_water_from_rivers",
    VOLUME: "water_volume_transport_into_sea_water_from_rivers",
}
Files = list[tuple[Path, Records]]


class Format(ABC):
    """A layout with one variable that grows in time. A record is zero but for the values at `places`."""

    name: str  # of that variable
    shape: tuple[int, ...]  # of a record
    places: Ints  # flat indices from 0
    path: Path  # may hold `YEAR`
    dtype: np.dtype[Any]
    time_name: ClassVar[str | None] = "time"  # None: no NetCDF, but the bare records
    time_last: ClassVar[bool] = False  # among the variable's dimensions
    zero_variables: ClassVar[tuple[str, ...]] = ()  # others that grow in time, and hold nothing but 0

    def files(self, records: Records) -> Files:
        """The files to write, with the records of each. Refuses times that the layout cannot hold."""
        if not self._yearly(records):
            return [(self.path, records)]
        years = records.middles().day_keys // 10000
        return [(self._path_of(year), records[years == year]) for year in np.unique(years)]

    def select(self, values: Floats) -> Floats:
        """From what the step gives, the values for `places`. It must be linear."""
        return values

    @abstractmethod
    def define(self, dataset: Any, records: Records) -> None:
        """Write everything but the records, and create their variable with `_add_records`."""

    def advice(self, files: Files) -> str:
        """What to put into the ocean model's settings."""
        return ""

    def _yearly(self, records: Records) -> bool:
        if YEAR in self.path.name and records.repeats:
            raise HdPluginError(f"{self.path}: a climatology has no years. Remove {YEAR} from the name.")
        return YEAR in self.path.name

    def _path_of(self, year: int) -> Path:
        return self.path.with_name(self.path.name.replace(YEAR, f"{year:04d}"))

    def _add_records(self, dataset: Any, name: str, dimensions: tuple[str, ...], **attributes: Any) -> Any:
        chunk = [1 if each == self.time_name else len(dataset.dimensions[each]) for each in dimensions]
        variable = dataset.createVariable(
            name, self.dtype, dimensions, zlib=True, complevel=1, shuffle=False, chunksizes=chunk
        )
        variable.setncatts(attributes)
        return variable


class OceanFormat(Format):
    """Inflow at the ocean cells ``places``, in ``units``."""

    title: ClassVar[str]  # the model, in messages
    fixed_units: ClassVar[str | None] = None  # None: those of the setting `ocean.units`
    as_speed: ClassVar[bool] = False  # a flux is stored in m/s
    usual_name: ClassVar[str] = "discharge_on_ocean"
    fixed_name: ClassVar[bool] = False  # the model reads no other
    calendars: ClassVar[dict[str, str]] = {}  # the model's word for each CF calendar that it has; empty: any
    has_origin: ClassVar[bool] = True  # whether `replay.time_origin` matters to it
    has_levels: ClassVar[bool] = False  # likewise `replay.levels`
    for_model: ClassVar[bool] = True  # False if any program may read it
    marks_mouths: ClassVar[bool] = False  # whether `define` needs `wet`

    def __init__(self, settings: ReplaySettings, ocean: OceanGrid, linked: Ints, places: Ints, units: str) -> None:
        """``linked``: the cells that rivers are mapped to. ``places`` are these, those of a cap, and copies."""
        assert settings.output
        self.path, self.name = settings.output, settings.output_variable or self.usual_name
        self.ocean, self.units = ocean, units
        self.shape, self.places, self.dtype = ocean.shape, places, np.dtype(settings.precision)
        self.wet: Bools = np.isin(ocean.owner(places), linked)  # (place,): gets water; a cap adds some during the run
        if self.fixed_name and self.name != self.usual_name:
            raise HdPluginError(f"{self.path}: {self.title} takes no other name. Remove replay.output_variable.")
        if settings.time_origin and not self.has_origin:
            warn(f"{self.path}: {self.title} finds a record by its date, so replay.time_origin has no effect on it.")
        if settings.levels and not self.has_levels:
            warn(f"{self.path}: has no levels in the format {settings.format}, so replay.levels has no effect.")
        if self.for_model and len(lost := self._uncomputed(np.union1d(linked, ocean.owner(places)))):
            raise HdPluginError(
                f"{ocean.path}: {len(lost)} cells that the model does not compute are to receive water, first "
                f"{ocean.describe(lost[0])}. Set ocean.grid to the model's grid, and leave out ocean.mapping."
            )

    def _uncomputed(self, cells: Ints) -> Ints:
        """Those of ``cells`` that the model masks, or overwrites as copies of others."""
        masks = [idle.ravel()[cells] for idle in (self.ocean.idle, self.idle(self.ocean)) if idle is not None]
        return cells[np.any([self.ocean.owner(cells) != cells, *masks], axis=0)]

    @staticmethod
    def idle(ocean: OceanGrid) -> Bools | None:
        """The cells of any grid that this model does not compute."""
        return None

    def select(self, values: Floats) -> Floats:
        return values / WATER_DENSITY if self.as_speed else values

    def unit_flows(self) -> Floats:
        """The m3/s that the model gets from a stored 1 at each of `places`."""
        own = self.ocean.owner(self.places) == self.places  # the model overwrites a copy
        if self.units == VOLUME:
            return own.astype(np.float64)
        return own * self.ocean.areas(self.ocean.owner(self.places)) / (1 if self.as_speed else WATER_DENSITY)

    @abstractmethod
    def volume(self, files: list[Written]) -> float:
        """The m3 that the model takes from the finished ``files`` in the replay's period, read as it reads them."""

    def _require_rows(self) -> None:
        if self.ocean.mesh is not None or len(self.ocean.shape) != 2:
            raise HdPluginError(
                f"{self.ocean.path}: is unstructured, so no grid of {self.title}. Change replay.format."
            )

    def _require_mesh(self) -> None:
        if self.ocean.lon.size not in self.ocean.shape:
            raise HdPluginError(f"{self.ocean.path}: has rows, so is no mesh of {self.title}. Change replay.format.")
        self.shape = (self.ocean.lon.size,)

    def _warn_of_cut(self, path: object, limit: int, signs: str = "") -> None:
        """The model reads ``limit`` bytes of ``path``, and none after any of ``signs``."""
        found = [sign for sign in signs if sign in str(path)]
        if found or len(os.fsencode(str(path))) > limit:
            where = f"at {found[0]!r}" if found else f"after {limit} characters"
            warn(
                f"{path}: {self.title} cuts this path {where}, and would not find it. Write, move or link it elsewhere."
            )

    def _add_centres(self, dataset: Any, names: tuple[str, str], dimensions: tuple[str, ...], kind: str = "f8") -> None:
        for name, values, standard_name, units in (
            (names[0], self.ocean.lon, "longitude", "degrees_east"),
            (names[1], self.ocean.lat, "latitude", "degrees_north"),
        ):
            field = _without_nan(values).astype(kind, copy=False).reshape(self.shape)
            about = {"standard_name": standard_name, "long_name": standard_name, "units": units}
            add_variable(dataset, name, dimensions, field, deflate=False, **about)  # deflating takes longer than a year

    def _add_area(self, dataset: Any, dimensions: tuple[str, ...], coordinates: str) -> None:
        """The areas by which a flux was divided."""
        area = _without_nan(np.asarray(self.ocean.area)).reshape(self.shape)
        about = {"standard_name": "cell_area", "long_name": "cell area", "units": "m2", "coordinates": coordinates}
        add_variable(dataset, "area", dimensions, area, deflate=False, **about)


def _without_nan(field: Floats) -> Floats:
    return field if np.isfinite(field.sum()) else np.nan_to_num(field)  # which is slow on a large grid


def write_cf_time(dataset: Any, records: Records, bounded: bool = False) -> dict[str, str]:
    """The stamps, with bounds for means, if the input has them, or if ``bounded``. Returns the data's attributes."""
    bounded = bounded or records.mean != "none" or records.time.bounds is not None
    variable = write_time_axis(dataset, records.time, records.bounds if bounded else None, origin=records.origin)
    if not records.repeats:
        return {} if records.mean == "none" else {"cell_methods": "time: mean"}
    variable.renameAttribute("bounds", "climatology")
    return {"cell_methods": "time: mean within years time: mean over years"}


def first_midnight(records: Records) -> int:
    """The ocean's day 0: as set, or else the first day, which for a climatology is 1 January."""
    period = records.period
    usual = period.new_year(period.years[0]) if records.repeats else period.start // DAY * DAY
    return usual if records.origin is None else records.origin


def without_year(name: str) -> str:
    """A file name without `YEAR` and the sign before it."""
    return re.sub(rf"(_y|[_.-])?{re.escape(YEAR)}", "", name)


def whole_path(path: Path) -> str:
    """For a model's settings, as it runs in another folder."""
    return os.path.abspath(path)


def quoted(text: object) -> str:
    """A Fortran string literal."""
    return "'" + str(text).replace("'", "''") + "'"
