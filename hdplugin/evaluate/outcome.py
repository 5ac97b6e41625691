"""The scores of one test, at each gauge and for the summed gauges of each basin."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..correction.monthly_gauges import by_month
from ..correction.samples import Samples, ratio
from .skill import Scores, scores

FLOWS = ("raw", "mean", "corrected")
NOTICEABLE = 0.02  # change of the headline score from which a gauge counts as better or worse
EXCEEDANCE = np.array([0.1, 0.2, 0.5, 1, 2, 3, *range(5, 100, 5), 97, 98, 99, 99.5])  # per cent of days
PRESENT = 0.8  # of a basin's gauged water, for a day to count in its sum


@dataclass(frozen=True, eq=False)
class ScoredTest:
    headline: str  # the score that says better or worse: `kge`, or `climate` for a run with its own weather
    scores: dict[str, Scores]  # by flow, (gauge,)
    basins: dict[str, Scores]  # by flow, (basin,)
    basin_gauges: Ints  # (basin,), how many were summed
    monthly_basins: Bools  # (basin,), whether one of them is monthly
    durations: dict[str, Floats]  # observed, raw and corrected flow at `EXCEEDANCE`, (level, gauge)

    def main(self, flow: str) -> Floats:
        """The headline score of each gauge."""
        return np.asarray(getattr(self.scores[flow], self.headline))

    @property
    def gain(self) -> Floats:
        """Corrected less raw headline score; NaN at a gauge that was not scored."""
        return self.main("corrected") - self.main("raw")

    @property
    def better(self) -> Bools:
        return self.gain > NOTICEABLE

    @property
    def worse(self) -> Bools:
        return self.gain < -NOTICEABLE

    def median(self, flow: str, score: str, gauges: Bools | None = None) -> float:
        """Over those of ``gauges``, or of all, that have the score for every flow there is; of the bias, its size."""
        by_flow = {name: getattr(each, score) for name, each in self.scores.items() if each.days.any()}
        if flow not in by_flow:
            return np.nan
        counted = ~np.isnan(sum(by_flow.values()))
        if gauges is not None:
            counted &= gauges
        values = by_flow[flow][counted]
        return median(np.abs(values) if score == "bias" else values)


def median(values: Floats) -> float:
    """The median without NaNs; NaN if nothing else is there."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan


def score_flows(
    observed: Floats, flows: dict[str, Floats], days: Ints, monthly: Bools, basins: Bools, headline: str
) -> ScoredTest:
    """Judge ``flows`` (day, gauge) on the same days: those that are observed and that the test corrects.

    ``days`` are YYYYMMDD, and ``basins`` (basin, gauge) marks the gauges to sum. A flow that is not given is missing.
    A ``monthly`` gauge, and a sum that holds one, is judged by the means of its months, each counting by its days.
    """
    months = days // 100
    scored = ~np.isnan(observed + flows["corrected"])
    series = {}
    for name in FLOWS:
        on_scored_days = np.where(scored, flows.get(name, np.nan), np.nan)
        series[name] = by_month(on_scored_days, months, monthly)
    series["observed"] = np.where(scored, observed, np.nan)
    summed = basins & scored.any(axis=0)
    monthly_basins = np.asarray((summed & monthly).any(axis=1))
    sums = {name: by_month(flow, months, monthly_basins) for name, flow in _sums(series, scored, summed).items()}
    probabilities = 1 - EXCEEDANCE / 100
    return ScoredTest(
        headline=headline,
        scores={name: scores(series[name], series["observed"], days) for name in FLOWS},
        basins={name: scores(sums[name], sums["observed"], days) for name in FLOWS},
        basin_gauges=np.count_nonzero(summed, axis=1),
        monthly_basins=monthly_basins,
        durations={name: Samples(series[name].T).quantiles(probabilities) for name in ("observed", "raw", "corrected")},
    )


def _sums(series: dict[str, Floats], scored: Bools, summed: Bools) -> dict[str, Floats]:
    """(day, basin). Where small gauges lack a day, all flows leave them out and are scaled up by their mean share."""
    members = summed.T.astype(np.float64)  # (gauge, basin)
    means = np.nansum(series["observed"], axis=0) / np.maximum(scored.sum(axis=0), 1)
    water = members * means[:, None]
    present = ratio(scored @ water, water.sum(axis=0))
    present = np.where(present >= PRESENT, present, np.nan)
    sums = {}
    for name, flow in series.items():
        given = not np.isnan(flow).all()
        sums[name] = np.nan_to_num(flow) @ members / present if given else np.full(present.shape, np.nan)
    return sums
