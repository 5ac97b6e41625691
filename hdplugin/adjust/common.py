"""Checks and messages that the methods share."""

from collections.abc import Iterable

import numpy as np
from tqdm import tqdm

from ..config.adjust import AdjustSettings
from ..errors import HdPluginError, warn
from ..files.dates import DAY, same_calendar
from ..files.units import TEMPERATURE, WATER
from .weather.blocks import BLOCK
from .weather.fields import Field

MM_A_DAY = 1e-3 / DAY  # in m/s
_DEFAULT_DRY = AdjustSettings.dry_below  # mm a day

# What tells precipitation from a flux of either sign.
_SAMPLED_RECORDS = 50
_CLEAR_OF_NOISE = 4  # times the default limit of a dry day; packing and regridding leave smaller negative values
_STRAY_SHARE = 0.05  # of the values clear of the noise may be negative

# Means that differ by more than any model's bias.
_FAR_APART_KELVIN = 40
_FAR_APART_FACTOR = 20  # a daily amount taken for an hourly one is 24 times too large


def progress[Item](items: Iterable[Item], unit: str, total: int) -> Iterable[Item]:
    """Show a bar on standard error while ``items`` are consumed, if that is a terminal."""
    return tqdm(items, unit=unit, total=total, disable=None, leave=False)


def period(field: Field) -> str:
    """Return a field's first and last day as text."""
    time = field.time
    first = time.label(int(time.seconds.argmin()))
    last = time.label(int(time.seconds.argmax()))
    return f"{first[:10]} to {last[:10]}"


def no_overlap(model: Field, reference: Field) -> HdPluginError:
    return HdPluginError(
        f"{reference} ({period(reference)}) does not overlap {model} ({period(model)}) enough to adjust anything. "
        "Give a reference for the same period."
    )


def dry_limit(field: Field, settings: AdjustSettings) -> float | None:
    """Return ``adjust.dry_below`` as a day's mean in the units of ``field``; None unless that is precipitation."""
    if _is_precipitation(field):
        return settings.dry_below * MM_A_DAY / field.si_factor
    if settings.dry_below != _DEFAULT_DRY:
        warn(f"{field} is no precipitation, so adjust.dry_below has no effect.")
    return None


def _is_precipitation(field: Field) -> bool:
    """Whether a field is a water flux that is hardly ever negative, as evaporation is, by a sample of its records."""
    if field.units.kind != WATER:
        return False
    fitting_memory = max(2, BLOCK // field.grid.size)
    count = min(len(field), _SAMPLED_RECORDS, fitting_memory)
    records = np.linspace(0, len(field) - 1, count).astype(np.int64)
    values = np.concatenate(list(field.read(records)))
    noise = _CLEAR_OF_NOISE * (_DEFAULT_DRY * MM_A_DAY / field.si_factor)
    return bool((values < -noise).sum() <= _STRAY_SHARE * (np.abs(values) > noise).sum())


def with_notes(summary: str, *fields: Field | None) -> str:
    """Return a summary, followed by what there is to say of how the ``fields`` were read."""
    notes = [note for field in fields if field is not None for note in field.notes]
    return "\n".join([summary, *notes])


def warn_of_calendars(model: Field, reference: Field, consequence: str) -> None:
    if not same_calendar(model.time, reference.time):
        warn(
            f"{reference} has calendar {reference.time.calendar}, but {model} has {model.time.calendar}. {consequence}"
        )


def warn_if_far_apart(model: Field, reference: Field, model_mean: float, reference_mean: float) -> None:
    """Warn of means, in the model's units, that no bias explains. They betray a wrong units attribute."""
    low, high = sorted((model_mean, reference_mean))
    temperatures_apart = model.units.kind == TEMPERATURE and high - low > _FAR_APART_KELVIN
    fluxes_apart = model.units.kind == WATER and 0 < _FAR_APART_FACTOR * low < high
    if temperatures_apart or fluxes_apart:
        warn(
            f"{reference} has a mean of {reference_mean:.4g} {model.units.text}, but {model} has {model_mean:.4g}. "
            "Check that their units attributes are true."
        )
