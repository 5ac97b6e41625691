"""Measuring the corrected flow against the gauges, and warning of what the factors could not do."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.adjust import AdjustSettings
from ...errors import warn
from ...evaluate.skill import scores
from ...files.table_output import aligned
from ...gauges.matching import Match
from .factors import MIN_DAYS, Response, Solution
from .gauges import LISTED

_NO_FLOW = 1e-6  # m3/s; a dry gauge's relative miss is taken of this


class Outcome:
    """Collects the years' results. ``observed`` is (day, gauge) in m3/s with NaN for missing."""

    def __init__(self, matches: list[Match], year_of_day: Ints, observed: Floats) -> None:
        self._matches = matches
        self._ids = np.array([match.gauge.id for match in matches])
        self._year_of_day = year_of_day
        self._observed = observed
        self._raw = np.empty(observed.shape)
        self._corrected = np.empty(observed.shape)
        self._solutions: list[Solution] = []

    def add_year(self, year: int, response: Response, solution: Solution) -> None:
        days = self._year_of_day == year
        self._raw[days] = response.uncorrected()
        self._corrected[days] = response.discharge(solution.factors)
        self._solutions.append(solution)

    @property
    def _factors(self) -> Floats:
        """(year, gauge)."""
        return np.array([solution.factors for solution in self._solutions])

    def warn_of_factors(self, limits: tuple[float, float]) -> None:
        """Warn of factors that no gauge decided, that the search did not reach, or that lie on their ``limits``."""
        factors = self._factors
        passed_over = sum(solution.passed_over for solution in self._solutions)
        if passed_over:
            warn(
                f"{passed_over} of {factors.size} gauge-years have fewer than {MIN_DAYS} days. Their sub-catchments "
                "take the factor of the next gauge downstream, or 1."
            )
        unfinished = sum(not solution.converged for solution in self._solutions)
        if unfinished:
            warn(f"in {unfinished} of {len(factors)} years the search ended short of the minimum. Check the scores.")
        limited = np.isclose(factors[..., None], limits).any(axis=-1) & (factors != 1)
        if limited.any():
            names = ", ".join(self._ids[limited.any(axis=0)][:LISTED])
            warn(f"{limited.sum()} of {factors.size} factors lie on adjust.factor_limits. Check the gauges {names}.")

    def warn_of_volumes(self, settings: AdjustSettings) -> None:
        """Warn where the corrected flow misses a gauge's yearly volume, the most water first."""
        years, first_days = np.unique(self._year_of_day, return_index=True)
        measured = np.isfinite(self._observed)

        def yearly_sums(daily: Floats | int) -> Floats:
            """Over the days with a measurement, (year, gauge)."""
            return np.add.reduceat(np.where(measured, daily, 0), first_days)

        days = yearly_sums(1)
        observed = yearly_sums(self._observed)
        fitted: Bools = days >= MIN_DAYS
        excess = np.where(fitted, yearly_sums(self._corrected) - observed, 0) / np.maximum(days, 1)  # m3/s
        missed = np.abs(excess) * days > settings.gauge_error * np.maximum(observed, _NO_FLOW * days)
        if not missed.any():
            return

        misses = np.abs(excess * missed)
        worst_first = np.argsort(-misses.max(axis=0), kind="stable")
        lines = []
        for gauge in worst_first[: min(LISTED, missed.any(axis=0).sum())]:
            row = misses[:, gauge].argmax()
            mean = observed[row, gauge] / days[row, gauge]
            lines.append(f"{self._ids[gauge]}: {excess[row, gauge]:+.3g} m3/s on {mean:.4g} in {years[row]}")
        remedy = "Check these gauges against their neighbours on the river, and leave out a wrong one with fit.exclude."
        if settings.cost == "daily":
            remedy = "Set adjust.cost to volume to keep it."
        warn(
            f"in {missed.sum()} of {fitted.sum()} gauge-years the corrected flow misses the observed volume "
            f"by more than {100 * settings.gauge_error:g} %. {remedy} The worst year of each:\n  " + "\n  ".join(lines)
        )

    def table(self) -> str:
        """Return each gauge's range of factors, and its scores before and after."""
        raw = scores(self._raw, self._observed)
        corrected = scores(self._corrected, self._observed)
        columns = {
            "least factor": self._factors.min(axis=0),
            "greatest": self._factors.max(axis=0),
            "raw bias %": raw.bias,
            "bias %": corrected.bias,
            "raw KGE": raw.kge,
            "KGE": corrected.kge,
        }
        figures = np.round(list(columns.values()), 3).T + 0.0  # adding 0 turns -0 into 0
        rows = [
            (match.gauge.id, round(match.area_km2), *row) for match, row in zip(self._matches, figures, strict=True)
        ]
        return aligned(("gauge", "km2", *columns), rows)
