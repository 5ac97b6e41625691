"""Checks and messages that the methods share."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

from ..errors import HdPluginError, warn
from ..files.dates import same_calendar
from ..files.units import TEMPERATURE, WATER
from .weather.fields import Field

_Item = TypeVar("_Item")


def progress(items: Iterable[_Item], unit: str, total: int) -> Iterable[_Item]:
    """A bar on standard error, if that is a terminal."""
    return tqdm(items, unit=unit, total=total, disable=None, leave=False)


def period(field: Field) -> str:
    time = field.time
    return f"{time.label(int(time.seconds.argmin()))[:10]} to {time.label(int(time.seconds.argmax()))[:10]}"


def no_overlap(model: Field, reference: Field) -> HdPluginError:
    return HdPluginError(
        f"{reference} ({period(reference)}) does not overlap {model} ({period(model)}) enough to adjust anything. "
        "Give a reference for the same period."
    )


def warn_of_calendars(model: Field, reference: Field, consequence: str) -> None:
    if not same_calendar(model.time, reference.time):
        warn(
            f"{reference} has calendar {reference.time.calendar}, but {model} has {model.time.calendar}. {consequence}"
        )


def warn_if_far_apart(model: Field, reference: Field, ours: float, theirs: float) -> None:
    """Means that no bias explains betray a wrong units attribute."""
    kind = model.units.kind
    if (kind == TEMPERATURE and abs(ours - theirs) > 40) or (
        kind == WATER and 0 < 20 * min(ours, theirs) < max(ours, theirs)
    ):
        warn(
            f"{reference} has a mean of {theirs:.4g} {model.units.text}, but {model} has {ours:.4g}. "
            "Check that their units attributes are true."
        )
