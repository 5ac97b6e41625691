"""What every output layout can do."""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, Final, Literal

import netCDF4
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.replay import ReplaySettings
from ...errors import HdPluginError, warn
from ...files.dates import DAY
from ...files.output import add_variable
from ...files.timeaxis import write_time_axis
from ..grid.areas import spacing_areas
from ..grid.ocean_grid import WATER_DENSITY, OceanGrid
from .linear import Passage, weighted_as_read
from .mix import Mix
from .records import Records, Written
from .tracer_variables import Tracer, TracerVariable

YEAR = "{year}"
FLUX: Final = "kg m-2 s-1"
VOLUME: Final = "m3 s-1"
STANDARD_NAMES = {
    FLUX: "water_flux_into_sea_water_from_rivers",
    VOLUME: "water_volume_transport_into_sea_water_from_rivers",
}
Files = list[tuple[Path, Records]]


class Format(ABC):
    """A layout with one variable that grows in time. A record has its values at `places`."""

    name: str  # of that variable
    shape: tuple[int, ...]  # of a record
    places: Ints  # flat indices from 0
    path: Path  # may hold `YEAR`
    dtype: np.dtype[np.floating]
    background = 0.0  # what a record holds apart from `places`
    time_name: str | None = "time"  # None: no NetCDF, but the bare records
    time_last = False  # among the variable's dimensions
    zero_variables: ClassVar[tuple[str, ...]] = ()  # others that grow in time, and hold nothing but 0

    def files(self, records: Records) -> Files:
        """The files to write, with the records of each. Refuses times that the layout cannot hold.

        ``records`` may reach beyond their period, as a job's neighbours do. The files are for the period alone.
        """
        if not records.repeats:
            middles = records.middles().seconds
            records = records[(middles >= records.period.start) & (middles < records.period.end)]
        if not self._yearly(records):
            return [(self.path, records)]
        years = records.middles().day_keys // 10000
        return [(in_year(self.path, year), records[years == year]) for year in np.unique(years)]

    def path_of(self, year: int) -> Path:
        """The file of a year, if `path` holds `YEAR`."""
        return in_year(self.path, year)

    def select(self, values: Floats) -> Floats:
        """From what the step gives, the values for `places`. It must be linear."""
        return values

    @abstractmethod
    def define(self, dataset: netCDF4.Dataset, records: Records) -> None:
        """Write everything but the records, and create their variable with `_add_records`."""

    def advice(self, files: Files) -> str:
        """What to put into the ocean model's settings."""
        return ""

    def _yearly(self, records: Records) -> bool:
        if YEAR in self.path.name and records.repeats:
            raise HdPluginError(f"{self.path}: a climatology has no years. Remove {YEAR} from the name.")
        return YEAR in self.path.name

    def _add_records(
        self, dataset: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], **attributes: str | float
    ) -> netCDF4.Variable:
        """Create a variable with a chunk for each record. Among the attributes may be ``_FillValue``."""
        chunk = [len(dataset.dimensions[each]) for each in dimensions]
        chunk[-1 if self.time_last else 0] = 1
        fill = attributes.pop("_FillValue", None)
        variable = dataset.createVariable(
            name, self.dtype, dimensions, zlib=True, complevel=1, shuffle=False, chunksizes=chunk, fill_value=fill
        )
        variable.setncatts(attributes)
        return variable


class OceanFormat(Format):
    """Inflow at the ocean cells ``places``, in ``units``."""

    title: ClassVar[str]  # the model, in messages
    fixed_units: ClassVar[Literal["kg m-2 s-1", "m3 s-1"] | None] = None  # None: those of `ocean.units`
    as_speed: ClassVar[bool] = False  # a flux is stored in m/s
    usual_name: ClassVar[str] = "discharge_on_ocean"
    fixed_name: ClassVar[bool] = False  # the model reads no other
    calendars: ClassVar[dict[str, str]] = {}  # the model's word for each CF calendar that it has; empty: any
    has_origin: ClassVar[bool] = True  # whether `replay.time_origin` matters to it
    has_levels: ClassVar[bool] = False  # likewise `replay.levels`
    for_model: ClassVar[bool] = True  # False if any program may read it
    marks_mouths: ClassVar[bool] = False  # whether `define` needs `wet`
    has_entry_depth: ClassVar[bool] = False  # whether its files can say how deep rivers enter
    clips_loads: ClassVar[bool] = False  # whether the model takes a negative load as 0

    def __init__(self, settings: ReplaySettings, ocean: OceanGrid, linked: Ints, places: Ints, units: str) -> None:
        """``linked``: the cells that rivers are mapped to. ``places`` are these, those of a cap, and copies."""
        assert settings.output
        self.path = settings.output
        self.name = settings.output_variable or self.usual_name
        self.dtype = np.dtype(settings.precision)
        self.ocean = ocean
        self.units = units
        self.shape = ocean.shape
        self.places = places
        self.cells = places  # the ocean's cell of each place
        self.entry_depth: float | None = None  # m
        self.tracers: dict[Tracer, TracerVariable] = {}
        self.wet: Bools = np.isin(ocean.owner(places), linked)  # (place,): gets water; a cap adds some during the run
        if self.fixed_name and self.name != self.usual_name:
            raise HdPluginError(f"{self.path}: {self.title} takes no other name. Remove replay.output_variable.")
        if settings.time_origin and not self.has_origin:
            warn(f"{self.path}: {self.title} finds a record by its date, so replay.time_origin has no effect on it.")
        if settings.levels and not self.has_levels:
            warn(f"{self.path}: has no levels in the format {settings.format}, so replay.levels has no effect.")
        if self.for_model:
            self._require_computed(np.union1d(linked, ocean.owner(places)))

    def _require_computed(self, cells: Ints) -> None:
        """Refuse ``cells`` that the model masks, or overwrites as copies of others."""
        ocean = self.ocean
        uncomputed = ocean.owner(cells) != cells
        for idle in (ocean.idle, self.idle(ocean)):
            if idle is not None:
                uncomputed |= idle.ravel()[cells]
        lost = cells[uncomputed]
        if len(lost):
            raise HdPluginError(
                f"{ocean.path}: {len(lost)} cells that the model does not compute are to receive water, first "
                f"{ocean.describe(lost[0])}. Set ocean.grid to the model's grid, and leave out ocean.mapping."
            )

    def enter_at(self, depth: float) -> None:
        """Let the rivers enter the top ``depth`` metres. Call it before `files`."""
        if self.has_entry_depth:
            self.entry_depth = depth
        else:
            warn(
                f"{self.path}: files for {self.title} cannot say how deep rivers enter, so ocean.entry_depth_m has no "
                "effect. Remove the setting."
            )

    def carry(self, tracers: Sequence[Tracer]) -> None:
        """Give each tracer a variable, or refuse one that the model cannot take. Call it before `files`."""
        for tracer in tracers:
            variable = self._variable_for(tracer)
            taken = [self.name, *self.zero_variables, *(each.name for each in self.tracers.values())]
            if variable.name in taken:
                raise HdPluginError(
                    f"{self.path}: tracers.{tracer.name} would be written as {variable.name}, which the file has "
                    "already. Rename or remove the tracer."
                )
            self.tracers[tracer] = variable

    def _variable_for(self, tracer: Tracer) -> TracerVariable:
        raise self._refusal(tracer, "rivers' water only")

    def _refusal(self, tracer: Tracer, takes: str) -> HdPluginError:
        return HdPluginError(
            f"{self.path}: {self.title} cannot take tracers.{tracer.name}, as its files hold {takes}. "
            "Remove that tracer, or write it with replay.format: cf."
        )

    def tracer_path(self, path: Path) -> Path:
        """The file with the tracers that belong to the water's file ``path``."""
        return path

    def passages(self, planned: list[Records]) -> list[Passage]:
        """How the model interpolates between the records of all files; empty if it holds each."""
        return []

    def surroundings(self, records: Records, planned: list[Records]) -> list[Mix]:
        """If it has `passages`: for each file, the rows whose load over their water is each record's concentration.

        ``records`` are those from which `files` made ``planned``. Their neighbours count too, so that each job of a
        chain writes what one job would. This serves for a climatology, which has none.
        """
        return [weighted_as_read(planned[0].mix, self.passages(planned))]

    @staticmethod
    def idle(ocean: OceanGrid) -> Bools | None:
        """The cells of any grid that this model does not compute."""
        return None

    def gather(self, values: Floats) -> Floats:
        """From values at the cells that the step gives, those at `places`. What shares a place is added."""
        return values

    def select(self, values: Floats) -> Floats:
        values = self.gather(values)
        return values / WATER_DENSITY if self.as_speed else values

    def counted_places(self) -> Bools:
        """Which `places` the model uses. It overwrites a copy."""
        return self.ocean.owner(self.cells) == self.cells

    def areas(self) -> Floats:
        """The area at each of `places` in m2."""
        return self.ocean.areas(self.ocean.owner(self.cells))

    def unit_flows(self) -> Floats:
        """The m3/s that the model gets from a stored 1 at each of `places`."""
        if self.units == VOLUME:
            flows = np.ones(len(self.places))
        elif self.as_speed:
            flows = self.areas()
        else:
            flows = self.areas() / WATER_DENSITY
        return np.where(self.counted_places(), flows, 0.0)

    def unit_fluxes(self) -> Floats:
        """The kg m-2 s-1 of a stored 1 at each of `places`; 0 where the area is not known."""
        if self.units == FLUX:
            return np.full(len(self.places), WATER_DENSITY if self.as_speed else 1.0)
        ocean = self.ocean
        if ocean.area is not None:
            areas = ocean.area.ravel()[self.cells]
        elif ocean.mesh is None and len(ocean.shape) == 2:
            areas = spacing_areas(ocean.lon, ocean.lat, self.cells)
        else:
            areas = np.zeros(len(self.cells))
        usable = (areas > 0) & self.counted_places()
        return np.divide(WATER_DENSITY, areas, out=np.zeros(len(areas)), where=usable)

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

    def _add_tracers(self, dataset: netCDF4.Dataset, dimensions: tuple[str, ...], **attributes: str) -> None:
        for tracer, variable in self.tracers.items():
            about = {"long_name": f"river {tracer.name}", "units": variable.units}
            self._add_records(dataset, variable.name, dimensions, **about, **attributes)

    def _add_centres(
        self, dataset: netCDF4.Dataset, names: tuple[str, str], dimensions: tuple[str, ...], kind: str = "f8"
    ) -> None:
        for name, values, standard_name, units in (
            (names[0], self.ocean.lon, "longitude", "degrees_east"),
            (names[1], self.ocean.lat, "latitude", "degrees_north"),
        ):
            field = _without_nan(values).astype(kind, copy=False).reshape(self.shape)
            about = {"standard_name": standard_name, "long_name": standard_name, "units": units}
            add_variable(dataset, name, dimensions, field, deflate=False, **about)  # deflating takes longer than a year

    def _add_area(self, dataset: netCDF4.Dataset, dimensions: tuple[str, ...], coordinates: str) -> None:
        """The areas by which a flux was divided."""
        area = _without_nan(np.asarray(self.ocean.area)).reshape(self.shape)
        about = {"standard_name": "cell_area", "long_name": "cell area", "units": "m2", "coordinates": coordinates}
        add_variable(dataset, "area", dimensions, area, deflate=False, **about)


def _without_nan(field: Floats) -> Floats:
    return field if np.isfinite(field.sum()) else np.nan_to_num(field)  # which is slow on a large grid


def write_cf_time(dataset: netCDF4.Dataset, records: Records, bounded: bool = False) -> dict[str, str]:
    """The stamps, with bounds for means, if the input has them, or if ``bounded``. Returns the data's attributes."""
    bounded = bounded or records.mean != "none" or records.time.bounds is not None
    variable = write_time_axis(dataset, records.time, records.bounds if bounded else None, origin=records.origin)
    if records.mean == "none":
        return {}
    if not records.repeats:
        return {"cell_methods": "time: mean"}
    variable.renameAttribute("bounds", "climatology")
    return {"cell_methods": "time: mean within years time: mean over years"}


def first_midnight(records: Records) -> int:
    """The ocean's day 0: as set, or else the first day, which for a climatology is 1 January."""
    period = records.period
    if records.origin is not None:
        return records.origin
    if records.repeats:
        return period.new_year(period.years[0])
    if records.usual_origin is not None:
        return records.usual_origin
    return period.start // DAY * DAY


def in_year(pattern: Path, year: int) -> Path:
    """The path with the number in place of `YEAR`."""
    return pattern.with_name(pattern.name.replace(YEAR, f"{year:04d}"))


def without_year(name: str) -> str:
    """A file name without `YEAR` and the sign before it."""
    return re.sub(rf"(_y|[_.-])?{re.escape(YEAR)}", "", name)


def whole_path(path: Path) -> str:
    """For a model's settings, as it runs in another folder."""
    return os.path.abspath(path)


def quoted(text: object) -> str:
    """A Fortran string literal."""
    return "'" + str(text).replace("'", "''") + "'"
