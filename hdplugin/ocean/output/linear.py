"""Time axes for models that interpolate linearly between stamps. Times are in seconds."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...arrays import Floats, Ints
from ...files.dates import DAY
from .mix import Mix, Seconds
from .records import Records, ReplayPeriod


def counted(stamps: Seconds, start: float, end: float) -> Floats:
    """For how many seconds from ``start`` to ``end`` each of the rising ``stamps`` counts. Outside them none does."""
    stamps = np.asarray(stamps, dtype=np.float64)
    clipped = np.clip(stamps, start, end)
    lengths = np.diff(clipped)
    later = lengths * (clipped[:-1] - stamps[:-1] + lengths / 2) / np.diff(stamps)
    return np.append(lengths - later, 0) + np.append(0, later)


def counted_in_cycle(stamps: Seconds, cycle: float, start: float, end: float) -> Floats:
    """`counted` for stamps that repeat after ``cycle``."""
    return counted(unrolled(stamps, cycle, start, end), start, end).reshape(-1, len(stamps)).sum(axis=0)


def unrolled(stamps: Seconds, cycle: float, start: float, end: float) -> Floats:
    """Stamps that repeat after ``cycle``, for as many whole turns as reach from ``start`` to ``end``."""
    turns = np.arange((start - stamps[0]) // cycle, (end - stamps[0]) // cycle + 2)
    return (turns[:, None] * cycle + stamps).ravel()


@dataclass(frozen=True, eq=False)
class Passage:
    """The stamps between which a model interpolates from ``start`` to ``end``, and the record at each."""

    stamps: Seconds  # rising
    records: Ints  # from 0, counted through all files
    start: int
    end: int


def product_weights(passages: list[Passage]) -> tuple[Ints, Ints, Floats]:
    """For a model that interpolates flow and concentration each by itself, and multiplies them.

    It takes in the sum of ``concentration[one] * flow[other] * seconds``. Returns ``one``, ``other`` and ``seconds``.
    """
    ones, others, seconds = [], [], []
    for passage in passages:
        stamps = np.asarray(passage.stamps, dtype=np.float64)
        spacing = np.diff(stamps)
        # The part of each spacing that the model passes, from 0 at the earlier stamp to 1 at the later.
        enter = np.clip((passage.start - stamps[:-1]) / spacing, 0, 1)
        leave = np.clip((passage.end - stamps[:-1]) / spacing, 0, 1)
        both_earlier = spacing * ((1 - enter) ** 3 - (1 - leave) ** 3) / 3
        both_later = spacing * (leave**3 - enter**3) / 3
        one_of_each = spacing * (leave**2 - enter**2) / 2 - both_later
        earlier, later = passage.records[:-1], passage.records[1:]
        ones += [earlier, earlier, later, later]
        others += [earlier, later, earlier, later]
        seconds += [both_earlier, one_of_each, one_of_each, both_later]
    passed = np.concatenate(seconds) > 0
    return np.concatenate(ones)[passed], np.concatenate(others)[passed], np.concatenate(seconds)[passed]


def weighted_as_read(mix: Mix, passages: list[Passage]) -> Mix:
    """For each record of ``mix``, all that flows while the model uses it, weighted as the model weights that record.

    The load of such a row over its water is the concentration with which the model takes in exactly the whole load.
    It lies between the concentrations of the neighbouring records.
    """
    return mix.combine(len(mix), *product_weights(passages))


def surroundings_of(instants: Records, start: int, end: int, planned: list[Records]) -> list[Mix]:
    """`weighted_as_read` of ``instants`` from ``start`` to ``end``, at the stamps of each of the ``planned`` files.

    Beyond the instants, the nearest serves.
    """
    stamps = instants.time.seconds
    rows = weighted_as_read(instants.mix, [Passage(stamps, np.arange(len(stamps)), start, end)])
    return [rows[np.searchsorted(stamps, each.time.seconds).clip(max=len(stamps) - 1)] for each in planned]


def ramped(records: Records) -> Records:
    """Instants that span gapless ``records``, such that straight lines between them hold the same water.

    The flow changes along a ramp that is symmetric about each boundary, and so takes from one side what it gives to
    the other. A ramp lasts as long as the shorter record, and at most a day: a month keeps nearly all its own water.
    """
    lengths = records.lengths
    starts, ends = records.bounds.T
    shorter = np.minimum(np.append(lengths[0], lengths), np.append(lengths, lengths[-1]))  # at each boundary
    half_ramp = np.minimum(shorter, DAY) // 2
    level = np.column_stack([starts + half_ramp[:-1], ends - half_ramp[1:]])  # between these, a record's own flow
    stamps, first = np.unique(np.concatenate([starts[:1], level.ravel(), ends[-1:]]), return_index=True)
    record = np.clip((first - 1) // 2, 0, len(lengths) - 1)
    return records.at(stamps, records.mix[record])


def by_year(instants: Records) -> dict[int, Records]:
    """The instants of each year. At New Year, both years have one with the interpolated value."""
    period = instants.period
    cuts = np.clip([period.new_year(year) for year in (*period.years, period.years.stop)], period.start, period.end)
    return dict(zip(period.years, cut_at(instants, cuts), strict=True))


def cut_at(instants: Records, cuts: Ints) -> list[Records]:
    """The instants from each of the ascending ``cuts`` to the next, with the interpolated value at both."""
    instants = with_stamps(instants, cuts)
    places = np.searchsorted(instants.time.seconds, cuts)
    return [instants[first : last + 1] for first, last in pairwise(places.tolist())]


def with_stamps(instants: Records, further: Ints) -> Records:
    """The same straight lines, with ``further`` stamps on them."""
    own = instants.time.seconds
    stamps = np.union1d(own, further)
    before = np.minimum(np.searchsorted(own, stamps, side="right"), len(own) - 1) - 1
    share = (stamps - own[before]) / (own[before + 1] - own[before])
    rows = np.tile(np.arange(len(stamps)), 2)
    taken = np.append(before, before + 1)
    return instants.at(stamps, instants.mix.combine(len(stamps), rows, taken, np.append(1 - share, share)))


def mean_year(period: ReplayPeriod) -> Ints:
    """The thirteen month edges of an average year from 0, taking every fourth for a leap year where there are any."""
    lengths = np.diff(period.month_edges(range(2001, 2005))).reshape(4, 12).sum(axis=0) // 4
    return np.append(0, np.cumsum(lengths))


def month_levels(edges: Ints) -> Ints:
    """Two stamps in each month, between which its flow is level. The ramps between months last a day."""
    return np.column_stack([edges[:-1] + DAY // 2, edges[1:] - DAY // 2]).ravel()


def at_levels(months: Records, stamps: Ints, seconds: Floats) -> Records:
    """A climatology at its `month_levels`, for a model that counts each for ``seconds`` in all."""
    halves = months.mix[np.repeat(np.arange(12), 2)]
    return months.at(stamps, halves.refit(np.repeat(months.lengths / 2, 2), seconds))


def cycled(months: Records, origin: int) -> Records:
    """A climatology for a model that repeats an average year, counting its phase from ``origin``."""
    period = months.period
    edges = mean_year(period)
    stamps = period.new_year(period.years[0]) + month_levels(edges)
    phases = (stamps - origin) % edges[-1]
    seconds = counted_in_cycle(stamps, edges[-1], period.start, period.end)
    return at_levels(months, origin + phases, seconds)[np.argsort(phases)]
