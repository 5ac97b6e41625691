"""Deciding whether a field is accumulated: from the user's setting, and else from its attributes and values."""

from dataclasses import replace

from ...errors import HdPluginError, warn
from ...files.dates import DAY
from ...files.units import DISCHARGE, ENERGY, TEMPERATURE, WATER
from .evidence import CLEAR_GROWTH, RISING, SAME_AMOUNTS, Verdict, could_be_cancelling_sum, is_constant, stays_high
from .fields import Field
from .file import Declared
from .series import HOUR, PERIODS, SINCE_START, SYNOPTIC, FieldSeries, Known, Reading, Sample
from .unfolded import Unfolded

COARSE_STEP = 3 * HOUR  # from here on, the amounts of a daily cycle are as rough as a wrong reading's
CUT_OFF_JUMP = 3  # a first value of so many times the largest amount holds more than one record
NOTABLE_SHARE = 0.05  # of a whole sum: rising sums that fall by more have started anew


def as_amounts(field: Field, setting: str, key: str, only_if_unclear: bool = False) -> Field:
    """``field`` with one amount for each record, however it is stored. ``setting`` is that of ``adjust.<key>``.

    With ``only_if_unclear`` the setting was made for another variable of the same files, and this one may be no flux.
    """
    stated_sums = setting not in ("auto", "none")
    series = _flux_series(field)
    if series is None:
        if stated_sums and not only_if_unclear:
            raise HdPluginError(
                f"{field} is no flux with one or more records a day, so it cannot be summed up. Remove adjust.{key}."
            )
        return field

    if setting == "none":
        reading = None
    elif stated_sums and not only_if_unclear:
        reading = _as_stated(series, setting, key)
    else:
        reading = _as_values_show(series, setting, key)

    if reading is None:
        return _plain_amounts(series, setting, key)
    return _differences(series, reading, key)


def _flux_series(field: Field) -> FieldSeries | None:
    """None unless the field could be accumulated."""
    if field.units.kind in (TEMPERATURE, DISCHARGE) or any(file.time is None for file in field.files):
        return None
    series = FieldSeries(field)
    return series if 0 < series.step <= DAY else None


def _is_forecast(series: FieldSeries) -> bool:
    first = series.field.files[0]
    return first.lead is not None or isinstance(first, Unfolded)


def _as_stated(series: FieldSeries, setting: str, key: str) -> Reading:
    since_start, sample = series.since_start(patient=True)
    if setting == SINCE_START:
        return since_start
    if PERIODS[setting] % series.step:
        raise HdPluginError(
            f"{series.field} has a record every {series.step / HOUR:g} hours, which do not fill the sums of "
            f"adjust.{key}: {setting}. Correct that setting."
        )
    if _is_forecast(series):
        reading = series.periodic_within_forecasts(setting, sample)
    else:
        reading = series.periodic(setting, sample)
    if reading.restart is Known.NOT:
        raise _unknown_restart(series)
    if since_start.evidence.steady and since_start.evidence.length > reading.evidence.length:
        warn(f"{series.field} never starts anew, but is read as adjust.{key} says. Check if it should be since_start.")
    return reading


def _unknown_restart(series: FieldSeries) -> HdPluginError:
    step = f"{series.step // 60}minutes" if series.step % HOUR else f"{series.step // HOUR}hours"
    return HdPluginError(
        f"{series.field} is accumulated, but its values do not show with which record a sum starts. If the sums start "
        f"at 00 UTC, add time bounds: with `cdo settbounds,{step} IN OUT` if a time stamp begins its record, or with "
        f"`cdo settbounds,{step} -shifttime,-{step} IN OUT` if it ends it. Turn other sums into amounts first."
    )


def _as_values_show(series: FieldSeries, setting: str, key: str) -> Reading | None:
    """None for plain amounts. Where the values leave it open, a ``setting`` that names sums decides."""
    field = series.field
    first = field.files[0]
    since_start, sample = series.since_start(patient=first.holds_amounts)
    readings = [since_start, *_periodic_readings(series, sample)]
    suspects = [reading for reading in readings if first.holds_amounts or _grows_clearly(reading)]
    verdicts = [_verdict(series, reading) for reading in suspects]

    # Units of a rate, or attributes of a state, speak against sums, though files do get them wrong.
    is_rate = field.units.kind in (WATER, ENERGY) and not field.units.per
    denied = first.declared is Declared.NOT_ACCUMULATED or is_rate
    if Verdict.SUMS in verdicts and not denied:
        fitting = [reading for reading, verdict in zip(suspects, verdicts, strict=True) if verdict is Verdict.SUMS]
        reading = _longest_of_best(fitting)
        if _is_beyond_doubt(reading, readings) and not _cycle_could_mislead(series, reading, readings):
            return reading
    elif all(verdict is Verdict.AMOUNTS for verdict in verdicts):
        if denied or not first.holds_amounts or not _could_be_sums_all_the_same(series, readings, sample):
            return None
    elif denied and not first.holds_amounts and suspects[0] is since_start and since_start.evidence.smooth:
        warn(
            f"{field} grows steadily, as if accumulated, but is taken as its attributes say. Set adjust.{key} to "
            "since_start if it is summed up over time, or else to none."
        )
        return None

    if setting != "auto":
        return _as_stated(series, setting, key)
    raise HdPluginError(
        f"{field} could hold an amount for each record or be accumulated, that is, summed up over time. Set "
        f"adjust.{key} to none for amounts, to since_start for sums from the start of each run or forecast, to daily "
        "for sums from midnight, or to half_daily for sums from midnight and noon. Turn others into amounts first."
    )


def _periodic_readings(series: FieldSeries, sample: Sample) -> list[Reading]:
    """The daily reading, and those over shorter periods for which the values speak.

    A forecast's sums are taken to run through it.
    """
    if _is_forecast(series):
        return []
    names = [name for name, period in PERIODS.items() if period > series.step and period % series.step == 0]
    readings = [series.periodic(name, sample) for name in names]
    return [
        each
        for each in readings
        if each.name == "daily" or each.restart is Known.FROM_VALUES or each.evidence.mostly_rising
    ]


def _grows_clearly(reading: Reading) -> bool:
    return reading.evidence.rising and reading.evidence.growth > CLEAR_GROWTH


def _verdict(series: FieldSeries, reading: Reading) -> Verdict:
    first = series.field.files[0]
    brief_forecasts = isinstance(first, Unfolded) and (series.stamp - series.issues).max() <= DAY
    daily = reading.name != SINCE_START or brief_forecasts
    return reading.evidence.verdict(daily, sub_daily=series.step < DAY, declared=first.called_accumulated)


def _longest_of_best(readings: list[Reading]) -> Reading:
    """Sums over a day also rise over its halves, so take the longest sums that fall about as little as any."""
    least = min(reading.evidence.fall_size for reading in readings)
    return next(reading for reading in readings if reading.evidence.fall_size <= RISING + 1.5 * least)


def _is_beyond_doubt(reading: Reading, readings: list[Reading]) -> bool:
    """Whether sums that fit are also the only ones that do."""
    evidence = reading.evidence
    if reading.restart is Known.NOT:
        return False
    if not (reading.from_midnight or evidence.steady):  # the end of a day's sunshine looks like a restart too
        return False
    for rival in readings:
        smoother = (1 + SAME_AMOUNTS) * rival.evidence.roughness < evidence.roughness
        if smoother and rival.evidence.mostly_rising:
            return False
        if rival.name == "half_daily" and rival is not reading and _could_be_half_daily(reading, rival):
            return False
    return True


def _could_be_half_daily(reading: Reading, half_daily: Reading) -> bool:
    """Whether sums from midnight and noon, as in ERA-Interim, explain the values better than ``reading``."""
    if not (half_daily.from_midnight and half_daily.evidence.mostly_rising):
        return False
    falls_far_less = not reading.evidence.rising and half_daily.evidence.fall_size < reading.evidence.fall_size / 2
    return falls_far_less or not reading.from_midnight


def _cycle_could_mislead(series: FieldSeries, reading: Reading, readings: list[Reading]) -> bool:
    """In a few records, a daily cycle can hide a restart at noon, or look like one."""
    evidence = reading.evidence
    if reading.name == SINCE_START or series.step < COARSE_STEP:
        return False
    if series.step >= SYNOPTIC:
        return evidence.follows_the_sun or evidence.signed  # heat, whose cycle a wrong reading can flatten
    if not evidence.follows_the_sun:
        return False
    others = [each for each in readings if each.name in ("daily", "half_daily") and each is not reading]
    return any(other.evidence.rivals(evidence) for other in others)


def _could_be_sums_all_the_same(series: FieldSeries, readings: list[Reading], sample: Sample) -> bool:
    """Three kinds of sums hardly grow, and so pass for amounts: constant ones, those that cancel, and short ones."""
    values = sample.values
    if is_constant(values) or could_be_cancelling_sum(values, DAY // series.step):
        return True
    if stays_high(values):
        return False
    differing = [reading.evidence for reading in readings if reading.evidence.matters]
    return any(evidence.mostly_rising or evidence.seamless for evidence in differing)


def _plain_amounts(series: FieldSeries, setting: str, key: str) -> Field:
    field = series.field
    first = field.files[0]
    if setting == "auto" and first.called_accumulated and series.at_midnight():
        warn(
            f"{field} is called accumulated and stamped at midnight; its {len(field):,} records are taken as the "
            f"days that begin there. Set adjust.{key} to daily if they end there, as in ERA5-Land, or else to none."
        )
    return series.read_as(None, at_end=first.holds_amounts and series.stamped_at_end(first.grib))


def _differences(series: FieldSeries, reading: Reading, key: str) -> Field:
    field, evidence = series.field, reading.evidence
    if reading.name == SINCE_START and not series.issued and evidence.rising and evidence.jump > CUT_OFF_JUMP:
        raise HdPluginError(
            f"{field} begins in the middle of its accumulated sums. Turn them into amounts first, with cdo deltat."
        )
    if evidence.level:
        warn(
            f"{field} is taken as accumulated, but {evidence.fall_count:.0%} of its changes are falls. "
            f"Check adjust.{key}."
        )
    sums = reading.sums
    if evidence.rising:
        sums = replace(sums, notable=NOTABLE_SHARE * evidence.total * field.si_factor)
    note = f"{field} is accumulated ({reading.name}) and was read as an amount for each record."
    return replace(series.read_as(sums, reading.at_end), notes=(note,))
