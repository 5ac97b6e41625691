"""Deciding whether a field is accumulated, from its attributes, its values and the user's setting."""

from dataclasses import replace

from ...errors import HdPluginError, warn
from ...files.dates import DAY
from ...files.units import DISCHARGE, ENERGY, TEMPERATURE, WATER
from .fields import Field
from .series import PERIODS, FieldSeries, Reading
from .unfolded import Unfolded


def as_amounts(field: Field, setting: str, key: str, only_if_unclear: bool = False) -> Field:
    """``field`` with one amount for each record, however it is stored. ``setting`` is that of ``adjust.<key>``."""
    forced = setting in PERIODS and not only_if_unclear
    series = FieldSeries(field) if all(file.time is not None for file in field.files) else None
    if series is None or not 0 < series.step <= DAY or field.units.kind in (TEMPERATURE, DISCHARGE):
        if forced:
            raise HdPluginError(
                f"{field} is no flux with one or more records a day, so it cannot be summed up. Remove adjust.{key}."
            )
        return field
    reading = None if setting == "none" else _choose(series, setting, key, forced)
    if reading is None:
        if setting == "auto" and field.files[0].summed and series.at_midnight():
            warn(
                f"{field} is called accumulated and stamped at midnight; its {len(field):,} records are taken as the "
                f"days that begin there. Set adjust.{key} to daily if they end there, as in ERA5-Land, or else to none."
            )
        return series.read_as(None, field.files[0].amount and series.stamped_at_end(field.files[0].grib))
    evidence = reading.evidence
    if reading.name == "since_start" and not series.issued and evidence.rising and evidence.jump > 3:
        raise HdPluginError(
            f"{field} begins in the middle of its accumulated sums. Turn them into amounts first, with cdo deltat."
        )
    if evidence.level:
        warn(
            f"{field} is taken as accumulated, but {evidence.fall_count:.0%} of its changes are falls. "
            f"Check adjust.{key}."
        )
    note = f"{field} is accumulated ({reading.name}) and was read as an amount for each record."
    sums = replace(reading.sums, notable=0.05 * evidence.total * field.si_factor) if evidence.rising else reading.sums
    return replace(series.read_as(sums, reading.at_end), notes=(note,))


def _choose(series: FieldSeries, setting: str, key: str, forced: bool) -> Reading | None:
    """None for plain amounts."""
    field, first = series.field, series.field.files[0]
    names = [setting] if forced else list(PERIODS)
    if first.lead is not None or isinstance(first, Unfolded):  # a forecast's sums begin with it
        names, setting = ["since_start"], "since_start" if setting in PERIODS else setting
    readings = series.readings(names, patient=first.amount or forced)
    if not forced:
        # Units of a rate, or attributes of a state, speak against sums, though files do get them wrong.
        denied = first.summed is False or (field.units.kind in (WATER, ENERGY) and not field.units.per)
        suspects = [each for each in readings if first.amount or (each.evidence.rising and each.evidence.growth > 2)]
        brief = isinstance(first, Unfolded) and (series.stamp - series.issues).max() <= DAY
        verdicts = [
            each.evidence.verdict(each.name != "since_start" or brief, series.step < DAY, bool(first.summed))
            for each in suspects
        ]
        if True in verdicts and not denied:
            # Sums over a day also rise over its halves, so the longest that fits about as well is taken.
            fits = [each for each, verdict in zip(suspects, verdicts, strict=True) if verdict]
            limit = 0.02 + 1.5 * min(each.evidence.fall_size for each in fits)
            return next(each for each in fits if each.evidence.fall_size <= limit)
        if set(verdicts) <= {False}:
            return None
        if denied and not first.amount and suspects[0].name == "since_start" and suspects[0].evidence.smooth:
            warn(
                f"{field} grows steadily, as if accumulated, but is taken as its attributes say. Set adjust.{key} to "
                "since_start if it is summed up over time, or else to none."
            )
            return None
    if fitting := [each for each in readings if each.name == setting]:
        least = min(each.evidence.turnover for each in fitting)
        return next(each for each in fitting if each.evidence.turnover <= 1.05 * least)
    raise HdPluginError(
        f"{field} could hold an amount for each record or be accumulated, that is, summed up over time. Set "
        f"adjust.{key} to none for amounts, to since_start for sums from the start of each run or forecast, to daily "
        "for sums from midnight, or to half_daily for sums from midnight and noon. Turn others into amounts first."
    )
