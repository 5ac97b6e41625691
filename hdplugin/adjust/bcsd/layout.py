"""The dimensions and coordinates of BCSD's output: the input's times and members, on the reference's grid.

One file keeps its dimensions. Several files of one run are joined along time, and files of forecasts are stacked as
(issue, member, lead).
"""

import netCDF4
import numpy as np

from ...arrays import Ints
from ...files.dates import DAY, TimeAxis
from ...files.output import add_variable
from ..weather.fields import Field
from ..weather.file import MEMBER, TIME
from ..weather.output import copy_coordinates, define_time, write_times
from .forecasts import Forecasts


def output_order(forecasts: Forecasts) -> tuple[dict[str, int], Ints]:
    """Return the lengths of the dimensions that the output's records run over, and the input's record for each.

    That record is -1 where a forecast lacks a member or a lead that others have.
    """
    field = forecasts.field
    first = field.files[0]
    if len(field.files) == 1:
        return first.record_dimensions, np.arange(len(field))
    issue, day, member = range(3)  # the axes of `Forecasts.records`
    if forecasts.by_lead:
        axes = {"issue": issue, _member_dimension(field): member, "lead": day}
    else:
        axes = {name: day if role == TIME else member for role, name in first.roles.items()}
    lengths = {name: forecasts.records.shape[axis] for name, axis in axes.items()}
    return lengths, np.moveaxis(forecasts.records, list(axes.values()), range(len(axes))).ravel()


def define_coordinates(
    dataset: netCDF4.Dataset, forecasts: Forecasts, reference: Field, lengths: dict[str, int]
) -> tuple[str, ...]:
    """Write the coordinates for the ``lengths`` of `output_order`. Returns the dimensions of the fields."""
    model = forecasts.field
    first = model.files[0]
    space = reference.grid.dimensions
    not_space = set(reference.files[0].dimensions) - set(space)
    copy_coordinates(dataset, reference.files[0], without=not_space, scalars=False)

    if len(model.files) == 1:
        copy_coordinates(dataset, first, without=first.grid.dimensions)
    elif forecasts.by_lead:
        _define_stacked(dataset, forecasts, lengths)
        return (*lengths, *space)
    else:
        time = first.roles[TIME]
        copy_coordinates(dataset, first, without=[*first.grid.dimensions, time])
        define_time(dataset, first, time, bounded=model.stamps.bounds is not None)
        write_times(dataset[time], model.stamps[np.argsort(model.stamps.seconds)])  # as `output_order` has the days

    # The reference's grid stands where the input's did.
    others = [name for name in first.dimensions if name not in first.grid.dimensions]
    place = min(map(first.dimensions.index, first.grid.dimensions), default=len(others))
    return (*others[:place], *space, *others[place:])


def _define_stacked(dataset: netCDF4.Dataset, forecasts: Forecasts, lengths: dict[str, int]) -> None:
    model = forecasts.field
    first = model.files[0]
    define_time(dataset, first, "issue", bounded=False)
    write_times(dataset["issue"], TimeAxis(forecasts.issues, model.time.calendar))
    dataset["issue"].standard_name = "forecast_reference_time"
    # An amount is valid in the middle of its step, but its lead is written as the input has it, at the end.
    lead = forecasts.leads + (forecasts.seconds_into_day + first.ending // 2) / DAY
    add_variable(dataset, "lead", ("lead",), lead, units="days", standard_name="forecast_period")
    member = _member_dimension(model)
    dataset.createDimension(member, lengths[member])


def _member_dimension(field: Field) -> str:
    return field.files[0].roles.get(MEMBER, MEMBER)
