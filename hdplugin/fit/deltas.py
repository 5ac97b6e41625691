"""Finding gauges on the arms of a delta, whose factors must not be transferred.

A river network sends all water down one arm. So a gauge on a side arm has far more water than the model, and one on
the main arm less. Each arm's factors are right for its own mouth, but for no other.
"""

import json
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, positions
from ..correction.correction import Flows
from ..correction.monthly_gauges import by_month
from ..correction.sites import paired_ratio
from ..gauges.pairs import Pairs, mean_flow
from ..phrases import first_few
from ..sphere import chord, unit_vectors

_DELTA_KM = 150.0  # between the mouths of two arms
_PLAIN_ARM = 3.0  # a gauge with this many times the model's water, beyond the bias of both arms, may be on a side arm
_SIDE_ARM = 2.0  # so may one with this many times,
_MAIN_ARM = 0.9  # if the main arm's gauge has less than this share of the model's water
_DIVERTED = 0.01  # of the main arm's simulated flow, at least; less could be any brook beside a large river
_SAME_WATER = 0.9  # two gauges that correlate so well see one river
_LIKE_WATER = 0.7  # at this correlation, the model has to bear that out
_BY_CHANCE = 0.02  # a smaller difference between two correlations tells nothing
_COMMON_DAYS = 180  # that two series need for a correlation


@dataclass(frozen=True)
class _River:
    """One that may be an arm. The arrays are (day,) in m3/s."""

    name: str
    simulated: Flows
    observed: Floats | None = None  # None without a gauge
    ratio: float = 1.0  # observed over simulated volume; without a gauge, the model is taken to be right
    gauge: int | None = None  # among the pairs, from 0
    monthly: bool = False

    def by_month(self, months: Ints) -> _River:
        """With the month's mean on each day. ``months`` (day,) are YYYYMM."""

        def averaged(series: Flows) -> Floats:
            return by_month(series.astype(np.float64)[:, None], months, np.array([True]))[:, 0]

        observed = None if self.observed is None else averaged(self.observed)
        return replace(self, simulated=averaged(self.simulated), observed=observed)

    @property
    def flow(self) -> float:
        """The mean of ``simulated``."""
        return float(mean_flow(self.simulated[None])[0])


def delta_arms(pairs: Pairs) -> list[str]:
    """A warning of gauges that have the water of a larger river nearby. ``pairs`` needs the series at the mouths."""
    ratios = paired_ratio(pairs.observed, pairs.simulated)
    coast = _Coast(pairs, ratios)
    months = pairs.time.day_keys // 100
    found: list[tuple[float, str]] = []  # the diverted water in m3/s, and a text
    local = np.flatnonzero(pairs.keep_local).tolist()
    for number in np.flatnonzero(ratios > _SIDE_ARM).tolist():
        side = coast.gauged_river(number)
        feeders = (river for river in coast.rivers_that_could_feed(number) if _is_fed_by(side, river, months))
        main = next(feeders, None)
        if main is None:
            continue
        arms = [river.gauge for river in (main, side) if river.gauge is not None]
        if pairs.keep_local[arms].all():
            continue
        local += arms
        found.append((side.flow * (side.ratio - 1), _described(side, main)))
    if not found:
        return []

    texts = [text for _, text in sorted(found, reverse=True)]
    diverted = sum(water for water, _ in found)
    ids = [pairs.matches[number].gauge.id for number in dict.fromkeys(local)]
    return [
        f"{first_few(texts)}, as if they were arms of a delta, with {diverted:,.0f} m3/s diverted. Their factors "
        f"would be wrong for the rivers around. If so, set fit.keep_local: {json.dumps(ids, ensure_ascii=False)}."
    ]


class _Coast:
    """The rivers around each gauge's mouth. ``ratios`` (gauge,) are observed over simulated volumes."""

    def __init__(self, pairs: Pairs, ratios: Floats) -> None:
        network = pairs.network
        self._pairs = pairs
        self._ratios = ratios
        self._flows = mean_flow(pairs.simulated.T)
        self._mouth_of = positions(network.mouths, np.array([match.mouth for match in pairs.matches]))
        self._points = unit_vectors(*network.position(network.mouths))
        self._gauges = cKDTree(self._points[self._mouth_of])

    def gauged_river(self, gauge: int) -> _River:
        record = self._pairs.matches[gauge].gauge
        simulated = self._pairs.simulated[:, gauge]
        observed = self._pairs.observed[:, gauge]
        return _River(record.id, simulated, observed, self._ratios[gauge], gauge, record.monthly)

    def rivers_that_could_feed(self, side: int) -> list[_River]:
        """By their volumes, those that may have lost what the gauge ``side`` has in excess. Gauged ones come first."""
        rivers = [self.gauged_river(gauge) for gauge in self._gauges_that_could_feed(side).tolist()]
        if self._ratios[side] > _PLAIN_ARM:
            network = self._pairs.network
            for mouth in self._mouths_that_could_feed(side).tolist():
                rivers.append(_River(network.describe(network.mouths[mouth]), self._pairs.at_mouths[:, mouth]))
        return rivers

    def _gauges_that_could_feed(self, side: int) -> Ints:
        """The largest first."""
        near = np.array(self._gauges.query_ball_point(self._gauges.data[side], chord(_DELTA_KM)))
        near = near[self._mouth_of[near] != self._mouth_of[side]]
        flows, ratios = self._flows[near], self._ratios[near]
        own_flow, own_ratio = self._flows[side], self._ratios[side]

        common_bias = (ratios * flows + own_ratio * own_flow) / (flows + own_flow)
        least_excess = np.where(ratios < _MAIN_ARM, _SIDE_ARM, _PLAIN_ARM)
        diverted = (own_ratio - common_bias) * own_flow
        fitting = (flows > own_flow) & (own_ratio > least_excess * common_bias) & (diverted > _DIVERTED * flows)
        return near[fitting][np.argsort(-flows[fitting])]

    def _mouths_that_could_feed(self, side: int) -> Ints:
        """Among those without a gauge, from 0; the largest first."""
        distances = np.linalg.norm(self._points - self._gauges.data[side], axis=1)
        near = np.setdiff1d(np.flatnonzero(distances < chord(_DELTA_KM)), self._mouth_of)
        flows = mean_flow(self._pairs.at_mouths.T[near])
        diverted = (self._ratios[side] - 1) * self._flows[side]
        fitting = (flows > diverted) & (diverted > _DIVERTED * flows)
        return near[fitting][np.argsort(-flows[fitting])]


def _is_fed_by(side: _River, main: _River, months: Ints) -> bool:
    """Whether the gauge on ``side`` rises and falls with ``main``, and no less than with its own river in the model."""
    if side.monthly or main.monthly:
        side, main = side.by_month(months), main.by_month(months)
    assert side.observed is not None
    with_main_in_model = _correlation(side.observed, main.simulated)
    with_main = with_main_in_model
    if main.observed is not None:
        with_main = _correlation(side.observed, main.observed)
        if np.isnan(with_main) or with_main > _SAME_WATER:  # records of other years leave the volumes to decide
            return True
    with_own_in_model = _correlation(side.observed, side.simulated)
    return with_main > _LIKE_WATER and with_main_in_model > with_own_in_model - _BY_CHANCE


def _correlation(one: Flows, other: Flows) -> float:
    """NaN if the series have too few days in common, or one of them is constant."""
    both = ~np.isnan(one + other)
    if both.sum() < _COMMON_DAYS or np.ptp(one[both]) == 0 or np.ptp(other[both]) == 0:
        return np.nan
    return float(np.corrcoef(one[both], other[both])[0, 1])


def _described(side: _River, main: _River) -> str:
    text = f"gauge {side.name} has {side.ratio:.2g} times the model's water"
    if main.gauge is None:
        return f"{text} and follows {main.name}"
    return f"{text} and {main.name} {main.ratio:.2g}"
