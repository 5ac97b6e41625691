"""Checks and messages that the methods share."""

from collections.abc import Iterable

import numpy as np
from tqdm import tqdm

from ..config.adjust import AdjustSettings
from ..errors import HdPluginError, warn
from ..files.dates import DAY, same_calendar
from ..files.units import TEMPERATURE, WATER
from .weather.fields import Field
from .weather.spool import BLOCK

MM_A_DAY = 1e-3 / DAY  # in m/s
_DEFAULT_DRY = AdjustSettings.dry_below


def progress[Item](items: Iterable[Item], unit: str, total: int) -> Iterable[Item]:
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


def dry_limit(field: Field, settings: AdjustSettings) -> float | None:
    """``adjust.dry_below`` as a day's mean in the units of ``field``; None unless that is like precipitation.

    Evaporation is not: it comes with either sign.
    """
    if field.units.kind == WATER:
        count = min(len(field), max(2, min(50, BLOCK // field.grid.size)))
        values = np.concatenate(list(field.read(np.linspace(0, len(field) - 1, count).astype(np.int64))))
        limit = _DEFAULT_DRY * MM_A_DAY / field.si_factor
        if (values < -4 * limit).sum() <= 0.05 * (np.abs(values) > 4 * limit).sum():
            return settings.dry_below * MM_A_DAY / field.si_factor
    if settings.dry_below != _DEFAULT_DRY:
        warn(f"{field} is no precipitation, so adjust.dry_below has no effect.")
    return None


def with_notes(summary: str, *fields: Field | None) -> str:
    """A summary, followed by what there is to say of how the ``fields`` were read."""
    return "\n".join([summary, *(note for field in fields if field is not None for note in field.notes)])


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
