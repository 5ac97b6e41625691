"""The ensemble and the reference of resampling, each reduced to a series."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ...config import Config
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError, warn
from ...files.dates import DAY, TimeAxis, same_calendar
from ...files.netcdf import open_dataset
from ..common import period, warn_of_calendars
from ..weather.accumulated import as_amounts
from ..weather.fields import Field
from ..weather.file import LEAD, MEMBER, FieldFile, data_variables, scan
from ..weather.finding import find_field, open_field
from ..weather.grid import match_cells
from .constraint import Season, cell_weights, over_cells, valid_cells, within_year


def open_ensemble(settings: AdjustSettings) -> tuple[Field, Ints]:
    """The constraint's variable, and each record's member, counted from 0 through the files."""
    ensemble = _aligned(open_field(settings.input.expand(), settings.variable, "variable"), settings)
    return as_amounts(ensemble, settings.accumulated, "accumulated"), _members(ensemble)


def accumulated_fields(ensemble: Field, settings: AdjustSettings) -> list[Field]:
    """The variables that hold running sums, as amounts. Sums could not change their member between years."""
    first, found = ensemble.files[0], [ensemble]
    with open_dataset(first.path) as dataset:
        dimensions = set(first.dimensions)
        others = [scan(first.path, v) for v in data_variables(dataset) if set(v.dimensions) == dimensions]
    for other in others:
        if other.name != first.name and other.amount and (field := find_field(settings.input.expand(), other.name)):
            found.append(as_amounts(_aligned(field, settings), settings.accumulated, "accumulated", True))
    return [field for field in found if field.sums]


def _labels(file: FieldFile) -> Ints:
    """What members must share of their times: the years of yearly data, the months of monthly, or else the dates."""
    if file.time is None:
        return np.zeros(0, dtype=np.int64)
    time = file.time if file.time.bounds is None else TimeAxis(file.time.bounds.sum(axis=1) // 2, file.time.calendar)
    if (time.step or 365 * DAY) >= 28 * DAY:
        return time.day_keys // (100 if time.step and time.step < 360 * DAY else 10000)
    return time.day_keys * DAY + (time.seconds % DAY if time.step != DAY else 0)


def _aligned(ensemble: Field, settings: AdjustSettings) -> Field:
    """With its files in the order given, all on the time axis of the first."""
    place = {path: number for number, path in enumerate(settings.input.expand())}
    first, *others = sorted(ensemble.files, key=lambda file: place[file.path])
    wanted = _labels(first)
    for file in (first, *others):
        if LEAD in file.roles or file.roles != first.roles:
            raise HdPluginError(
                f"{file.path}: {file.name} has lead times, or other dimensions than in {first.path}. "
                "Give all members the same dimensions, with a time axis of dates."
            )
        if not np.array_equal(_labels(file), wanted):
            if file.time and first.time and (first.time.step or 0) <= DAY and not same_calendar(first.time, file.time):
                raise HdPluginError(
                    f"{file.path}: calendar {file.time.calendar}, but {first.path} has {first.time.calendar}, so their "
                    "days differ. Give members with one calendar, or monthly means, from cdo monmean."
                )
            raise HdPluginError(
                f"{file.path}: {file.name} has other times than in {first.path}. Give one file for each member, "
                "over the same period: cdo mergetime joins its parts, and cdo selyear cuts it."
            )
    return replace(ensemble, files=(first, *(replace(file, time=first.time) for file in others)), grid=first.grid)


def _members(ensemble: Field) -> Ints:
    first = ensemble.files[0]
    if first.time is not None and (np.diff(first.time.seconds) <= 0).any():
        raise HdPluginError(
            f"{ensemble} has times that repeat or go back. Sort them, for example with cdo sorttimestamp."
        )
    if MEMBER not in first.roles and len(ensemble.files) == 1:
        raise HdPluginError(
            f"{ensemble} has dimensions {first.dimensions}, but none for the members. "
            "Name that one 'member' or 'realization', or give one file for each member."
        )
    counts = np.maximum.reduceat(ensemble.members, ensemble.starts[:-1]) + 1
    return ensemble.members + np.repeat(np.cumsum(counts) - counts, np.diff(ensemble.starts))


def series_of(
    config: Config, settings: AdjustSettings, ensemble: Field, reference: Field
) -> tuple[Floats, Floats, Field]:
    """A value for each record of the two, over the same cells where they share a grid."""
    basin = config.basins.get(settings.basin or "")
    if settings.basin and basin is None:
        raise HdPluginError(
            f"{config.path}: adjust.basin is {settings.basin!r}, which 'basins' does not have. Add it there."
        )
    ours = cell_weights(ensemble.grid, basin) * valid_cells(ensemble)
    plain_list = reference.files[0].time is None and not reference.grid.located and len(reference.grid.shape) < 2
    if plain_list:
        theirs = np.ones(1)
    elif match_cells(reference.grid, ensemble.grid) is not None:
        reference = reference.on(ensemble.grid)
        ours = theirs = ours * valid_cells(reference)
    elif basin is not None or 1 in (reference.grid.size, ensemble.grid.size):
        theirs = cell_weights(reference.grid, basin) * valid_cells(reference)
    else:
        raise HdPluginError(
            f"{reference} is on another grid ({reference.grid}) than {ensemble} ({ensemble.grid}). "
            "Set adjust.basin to the region to compare them over, or remap one."
        )
    if not (ours.any() and theirs.any()):
        raise HdPluginError(
            f"{ensemble} and {reference} have no cells with values in common. Check them, and adjust.basin."
        )
    observed = np.concatenate(list(reference.read())).ravel() if plain_list else over_cells(reference, theirs)
    return over_cells(ensemble, ours), observed, reference


def observed_years(
    settings: AdjustSettings, ensemble: Field, reference: Field, season: Season, series: Floats, years: Ints
) -> tuple[Floats, Ints | None]:
    """The observed constraint of each complete year, and those years; None for a plain list."""
    if reference.files[0].time is None:
        if settings.fit_years:
            warn(f"{reference} names no years, so adjust.fit_years has no effect.")
        return series[np.isfinite(series)], None
    reference.require_series()
    if within_year(reference) and (
        missing := set(season.months) - set((reference.time.day_keys // 100 % 100).tolist())
    ):
        raise HdPluginError(
            f"{reference} has no records in the months {sorted(missing)}. Set adjust.months to months of both."
        )
    (values,), its_years = season.means(reference, series, reference.members)
    first, last = settings.fit_years or its_years[[0, -1]]
    used = np.isfinite(values) & (its_years >= first) & (its_years <= last)
    if gappy := int(np.isnan(values[max(first - its_years[0], 1) : -1]).sum()):
        warn(f"{reference}: {gappy} years have too many missing values and are left out.")
    if ensemble.files[0].time is not None:
        if within_year(ensemble) and within_year(reference):
            warn_of_calendars(ensemble, reference, f"Its {used.sum()} years are averaged over the same months.")
        if used.any() and not np.isin(its_years[used], years).any():
            warn(
                f"{reference} ({period(reference)}) does not overlap {ensemble} ({period(ensemble)}): "
                f"0 of {used.sum()} years are shared. The result will have the climate of the reference's years."
            )
    return values[used], its_years[used]
