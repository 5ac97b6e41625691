"""The numbers from which the page draws the charts of a gauge, packed so that hundreds of gauges fit."""

import math
from collections.abc import Iterable

import numpy as np

from ...arrays import Floats, Ints
from ...maps.web import script_json
from ..evaluation import Evaluation
from ..outcome import EXCEEDANCE, ScoredTest
from ..sheets import SCORES
from .labels import LABELS, shown_scores

MAX_POINTS = 5_000_000  # in all hydrographs, of two bytes each; beyond it they show means over several days
_DIGITS = np.frombuffer(b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_", dtype=np.uint8)
_MISSING, _DRY, _LEAST_FLOW, _TOP_FLOW = 0, 1, 2, 4095  # codes of two digits, as charts.js reads them
_DECADES = 6  # from the least flow to the top one, in steps of 0.3 %
_TINY_FLOW = 1e-9  # m3/s; the top of a gauge that is always dry


def chart_data(evaluation: Evaluation) -> str:
    """JSON that is safe inside a script element."""
    records = evaluation.records
    flows = {"observed": records.observed, "raw": records.simulated, "corrected": evaluation.corrected}
    span = math.ceil(len(flows) * records.observed.size / MAX_POINTS)  # days to a point
    starts = np.arange(0, len(records.days), span)
    means = {name: _means(flow, starts) for name, flow in flows.items()}
    data = {
        "days": records.days[starts].tolist(),
        "span": span,
        "decades": _DECADES,
        "exceedance": EXCEEDANCE.tolist(),
        "scores": SCORES,
        "shown": {name: LABELS[name] for name in shown_scores(evaluation)},
        "factors": "stored factors" if "stored" in evaluation.outcomes else "factors fitted on all days",
        "ownWeather": records.weather.own,
        "gauges": [_gauge(evaluation, means, place) for place in range(len(records.gauges))],
    }
    return script_json(data)


def _gauge(evaluation: Evaluation, means: dict[str, Floats], place: int) -> dict[str, object]:
    gauge = evaluation.records.gauges[place]
    series = {name: flow[:, place] for name, flow in means.items()}
    top = max(np.fmax.reduce(flow, initial=_TINY_FLOW) for flow in series.values())
    return {
        "id": gauge.id,
        "name": gauge.name,
        "place": _numbers([gauge.lon, gauge.lat, gauge.area_km2], digits=7),
        "fitted": _numbers(evaluation.fitted[:, place]),
        "flags": evaluation.flags[place],
        "top": top,
        "series": {name: _packed(flow / top) for name, flow in series.items()},
        "trends": {name: _numbers(trends.slopes[:, place]) for name, trends in evaluation.trends.items()},
        "tests": {test: _test(outcome, place) for test, outcome in evaluation.outcomes.items()},
    }


def _test(outcome: ScoredTest, place: int) -> dict[str, object]:
    scores = {
        flow: _numbers([getattr(each, name)[place] for name in SCORES], digits=6)
        for flow, each in outcome.scores.items()
    }
    durations = {flow: _numbers(curves[:, place], digits=3) for flow, curves in outcome.durations.items()}
    return {"scores": scores, "durations": durations}


def _means(flow: Floats, starts: Ints) -> Floats:
    """Over the days from each of ``starts`` to the next, without the missing ones."""
    counts = np.add.reduceat(~np.isnan(flow), starts, dtype=np.int64)
    return np.add.reduceat(np.nan_to_num(flow), starts) / np.where(counts, counts, np.nan)


def _packed(shares: Floats) -> str:
    """Two digits for each share of the largest flow, on a logarithmic scale."""
    logarithms = np.log10(np.maximum(shares, np.finfo(float).tiny))
    levels = _TOP_FLOW + logarithms / _DECADES * (_TOP_FLOW - _LEAST_FLOW)
    codes = np.rint(np.nan_to_num(levels.clip(_DRY, _TOP_FLOW), nan=_MISSING)).astype(np.int64)
    return _DIGITS[np.stack(np.divmod(codes, len(_DIGITS)), axis=1)].tobytes().decode()


def _numbers(values: Iterable[float], digits: int = 4) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values]
