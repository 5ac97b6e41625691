"""Opening an ensemble, whose members lie along a dimension, in a file each, or both."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError
from ...files.dates import DAY, TimeAxis, same_calendar
from ...files.netcdf import open_dataset
from ...files.units import ENERGY, WATER
from ..weather.accumulated import as_amounts
from ..weather.fields import Field
from ..weather.file import LEAD, MEMBER, FieldFile
from ..weather.finding import find_field, open_field
from ..weather.scan import data_variables, scan

_SHORTEST_MONTH = 28 * DAY
_SHORTEST_YEAR = 360 * DAY


class Ensemble(NamedTuple):
    constraint: Field  # the variable that is drawn by
    members: Ints  # the member of each of its records, counted from 0 through the files
    summed: list[Field]  # all variables that hold running sums, as amounts: sums could not change their member


def open_ensemble(settings: AdjustSettings) -> Ensemble:
    """Open ``adjust.input``.

    ``adjust.accumulated`` holds for the constraint, and decides for other variables where their values do not. But
    beside a constraint such as temperature or pressure, it can only be meant for the others.
    """
    stored = _on_one_time_axis(open_field(settings.input.expand(), settings.variable, "variable"), settings)
    members = _members(stored)
    others = _other_sums(stored, settings)
    is_flux = stored.files[0].holds_amounts or stored.units.kind in (WATER, ENERGY)
    meant_for_others = bool(others) and not is_flux
    constraint = as_amounts(stored, settings.accumulated, "accumulated", only_if_unclear=meant_for_others)
    return Ensemble(constraint, members, others if constraint.sums is None else [constraint, *others])


def _other_sums(constraint: Field, settings: AdjustSettings) -> list[Field]:
    """The variables beside the ``constraint`` that hold running sums, as amounts."""
    first = constraint.files[0]
    with open_dataset(first.path) as dataset:
        alike = [each for each in data_variables(dataset) if set(each.dimensions) == set(first.dimensions)]
        others = [scan(first.path, variable) for variable in alike if variable.name != first.name]
    fields = []
    for other in others:
        field = find_field(settings.input.expand(), other.name) if other.holds_amounts else None
        if field is not None:
            field = _on_one_time_axis(field, settings)
            fields.append(as_amounts(field, settings.accumulated, "accumulated", only_if_unclear=True))
    return [field for field in fields if field.sums is not None]


def _on_one_time_axis(ensemble: Field, settings: AdjustSettings) -> Field:
    """With its files in the order given, all on the time axis of the first."""
    place = {path: number for number, path in enumerate(settings.input.expand())}
    first, *others = sorted(ensemble.files, key=lambda file: place[file.path])
    labels = _time_labels(first)
    for file in (first, *others):
        if LEAD in file.roles or file.roles != first.roles:
            raise HdPluginError(
                f"{file.path}: {file.name} has lead times, or other dimensions than in {first.path}. "
                "Give all members the same dimensions, with a time axis of dates."
            )
        if not np.array_equal(_time_labels(file), labels):
            raise _other_times(file, first)
    files = (first, *(replace(file, time=first.time) for file in others))
    return replace(ensemble, files=files, grid=first.grid)


def _time_labels(file: FieldFile) -> Ints:
    """What members must share of their times: the years of yearly data, the months of monthly, or else the dates."""
    time = file.time
    if time is None:
        return np.zeros(0, dtype=np.int64)
    if time.bounds is not None:
        time = TimeAxis(time.bounds.sum(axis=1) // 2, time.calendar)
    if not time.step or time.step >= _SHORTEST_YEAR:
        return time.day_keys // 10000
    if time.step >= _SHORTEST_MONTH:
        return time.day_keys // 100
    if time.step == DAY:
        return time.day_keys * DAY
    return time.day_keys * DAY + time.seconds % DAY


def _other_times(file: FieldFile, first: FieldFile) -> HdPluginError:
    if file.time is not None and first.time is not None:
        is_daily = (first.time.step or 0) <= DAY
        if is_daily and not same_calendar(first.time, file.time):
            return HdPluginError(
                f"{file.path}: calendar {file.time.calendar}, but {first.path} has {first.time.calendar}, so their "
                "days differ. Give members with one calendar, or monthly means, from cdo monmean."
            )
    return HdPluginError(
        f"{file.path}: {file.name} has other times than in {first.path}. Give one file for each member, "
        "over the same period: cdo mergetime joins its parts, and cdo selyear cuts it."
    )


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
    in_each_file = np.maximum.reduceat(ensemble.members, ensemble.starts[:-1]) + 1
    in_earlier_files = np.cumsum(in_each_file) - in_each_file
    return ensemble.members + np.repeat(in_earlier_files, np.diff(ensemble.starts))
