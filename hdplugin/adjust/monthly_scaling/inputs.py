"""Opening the weather, the references and the counts of wet days of monthly scaling."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...config.adjust import AdjustSettings
from ...config.schema import Files
from ...errors import HdPluginError
from ...files.dates import DAY
from ...files.units import MEAN_MONTH, TEMPERATURE, WATER
from ..common import dry_limit, no_overlap, warn_of_calendars
from ..weather.fields import Field
from ..weather.file import TIME
from ..weather.finding import find_field, open_field, open_input, open_reference
from .months import Month, Sources

_WET_DAYS_NAMES = ("wet_days", "wet")


class Target(NamedTuple):
    """What one month is brought to. Both arrays are (cell,), with NaN where nothing is known."""

    mean: Floats  # in the units of the weather
    wet_days: Floats
    paths: list[Path]  # the files that they come from; empty if the month stays as it is


class Inputs:
    """The checked inputs, all on the weather's grid. References and wet days are in order of preference."""

    def __init__(self, settings: AdjustSettings) -> None:
        self.weather = Sources([open_input(paths, settings) for paths in _each_entry(settings.input)])
        self.field = field = self.weather.field
        self.time_dimension = field.files[0].roles.get(TIME, "")
        if not self.time_dimension or DAY % self.weather.step:
            raise HdPluginError(
                f"{field} is not a daily or sub-daily series. Give data with one or more records a day."
            )
        self.records_per_day = DAY // int(self.weather.step)

        self.dry = dry_limit(field, settings)  # None for temperature
        if field.units.kind == WATER and self.dry is None:
            raise HdPluginError(f"{field} is often negative, so it is no precipitation. Use the method bcsd for it.")
        if field.units.kind not in (TEMPERATURE, WATER):
            raise HdPluginError(
                f"{field} has units {field.units.text!r}, which are neither temperature nor precipitation. "
                "Give it units such as K, degC, mm/day or kg m-2 s-1."
            )

        self.references = [self._open_reference(paths, settings) for paths in _each_entry(settings.reference)]
        whole_months = [key for key in self.weather.months if self.weather.has(key)]
        self._require_overlap(self.references, whole_months)
        self._wet_days = self._open_wet_days(settings)

    def target(self, month: Month) -> Target:
        """Read what a month is brought to. An incomplete month has no target."""
        mean, reference_paths = self._from_first(self.references if month.whole else [], month.key)
        wet_days, wet_days_paths = self._from_first(self._wet_days if reference_paths else [], month.key)
        if self.field.units.kind == WATER:  # a negative value is an undeclared code, such as -99
            mean[mean < 0] = np.nan
            wet_days[wet_days < 0] = np.nan
        return Target(mean, wet_days, reference_paths + wet_days_paths)

    def _from_first(self, sources: Sequence[Sources], key: int) -> tuple[Floats, list[Path]]:
        """A month's mean from the first source that has any value for it, and its files."""
        for source in sources:
            values = source.mean(key)
            if np.isfinite(values).any():
                return values, source.paths(key)
        return np.full(self.field.grid.size, np.nan), []

    def _open_reference(self, paths: list[Path], settings: AdjustSettings) -> Sources:
        found = open_reference(paths, settings, self.field)
        source = Sources([found.in_units_of(self.field).on(self.field.grid, remap=True)])
        if source.step != MEAN_MONTH and DAY % source.step:
            raise HdPluginError(f"{found} has a record every {source.step / DAY:g} days. Give monthly or daily values.")
        shared = len(source.months.keys() & self.weather.months.keys())
        consequence = f"Its {shared} months are paired by year and month, at the same mean rate."
        warn_of_calendars(self.field, found, consequence)
        return source

    def _open_wet_days(self, settings: AdjustSettings) -> list[Sources]:
        is_precipitation = self.field.units.kind == WATER
        fields: list[Field | None] = []
        if settings.wet_days:
            for paths in _each_entry(settings.wet_days):
                fields.append(find_field(paths, *_WET_DAYS_NAMES) or open_field(paths, None, "wet_days"))
        elif is_precipitation:
            fields = [find_field(paths, *_WET_DAYS_NAMES) for paths in _each_entry(settings.reference)]

        sources = [Sources([field.on(self.field.grid, remap=True)]) for field in fields if field is not None]
        for source in sources:
            counts_days_of_months = source.step == MEAN_MONTH and source.field.units.kind != WATER
            if not (is_precipitation and counts_days_of_months):
                raise HdPluginError(
                    f"{source.field} cannot limit the wet days of {self.field}. Give a number of days for each "
                    "month, in a variable wet_days, and for precipitation only."
                )
        if settings.wet_days:
            self._require_overlap(sources, list(self.weather.months))
        return sources

    def _require_overlap(self, sources: Sequence[Sources], keys: list[int]) -> None:
        if not any(source.has(key) for source in sources for key in keys):
            raise no_overlap(self.field, sources[0].field)


def _each_entry(files: Files) -> list[list[Path]]:
    """The files of each entry of a list in order of preference."""
    return [Files(files.folder, (pattern,)).expand() for pattern in files.patterns]
