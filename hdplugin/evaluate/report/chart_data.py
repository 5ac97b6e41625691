"""The numbers from which the page draws the charts of a gauge, packed so that hundreds of gauges fit."""

import json
import math
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ..evaluation import Evaluation
from ..outcome import EXCEEDANCE
from ..sheets import SCORES
from .labels import LABELS, shown_scores

MAX_POINTS = 5_000_000  # in all hydrographs, of two bytes each; beyond it they show means over several days
_DIGITS = np.frombuffer(b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_", dtype=np.uint8)
_DECADES = 6


def chart_data(evaluation: Evaluation) -> str:
    """JSON that is safe inside a script element. report.js reads it."""
    records = evaluation.records
    flows = {"observed": records.observed, "raw": records.simulated, "corrected": evaluation.corrected}
    span = math.ceil(len(flows) * records.observed.size / MAX_POINTS)
    starts = np.arange(0, len(records.days), span)
    means = {name: _means(flow, starts) for name, flow in flows.items()}
    tops = np.fmax.reduce([np.fmax.reduce(flow, initial=1e-9) for flow in means.values()])
    gauges = [
        {
            "id": gauge.id,
            "name": gauge.name,
            "place": _numbers([gauge.lon, gauge.lat, gauge.area_km2], 7),
            "fitted": _numbers(evaluation.fitted[:, n]),
            "flags": flags,
            "top": tops[n],
            "series": {name: _packed(flow[:, n] / tops[n]) for name, flow in means.items()},
            "trends": {name: _numbers(each.slopes[:, n]) for name, each in evaluation.trends.items()},
            "tests": {
                test: {
                    "scores": {
                        flow: _numbers([getattr(each, name)[n] for name in SCORES], 6)
                        for flow, each in outcome.scores.items()
                    },
                    "durations": {flow: _numbers(each[:, n], 3) for flow, each in outcome.durations.items()},
                }
                for test, outcome in evaluation.outcomes.items()
            },
        }
        for n, (gauge, flags) in enumerate(zip(records.gauges, evaluation.flags, strict=True))
    ]
    data = {
        "days": records.days[starts].tolist(),
        "span": span,
        "decades": _DECADES,
        "exceedance": EXCEEDANCE.tolist(),
        "scores": SCORES,
        "shown": {name: LABELS[name] for name in shown_scores(evaluation)},
        "factors": "stored factors" if "stored" in evaluation.outcomes else "factors fitted on all days",
        "ownWeather": records.weather.own,
        "gauges": gauges,
    }
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _means(flow: Floats, starts: Ints) -> Floats:
    counts = np.add.reduceat(~np.isnan(flow), starts, dtype=np.int64)
    return np.add.reduceat(np.nan_to_num(flow), starts) / np.where(counts, counts, np.nan)


def _packed(shares: Floats) -> str:
    """Two digits for each share of the largest flow: 0 if missing, 1 for none, 2 to 4095 on a logarithmic scale."""
    levels = 4095 + np.log10(np.maximum(shares, 1e-30)) / _DECADES * 4093
    codes = np.rint(np.nan_to_num(np.clip(levels, 1, 4095), nan=0)).astype(np.int64)
    return _DIGITS[np.stack(np.divmod(codes, 64), axis=1)].tobytes().decode()


def _numbers(values: Any, digits: int = 4) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values]
