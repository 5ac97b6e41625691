"""Bias, RMSE and CRPSS of forecasts before and after BCSD, summed up as the cells stream by."""

import numpy as np

from ...arrays import Floats
from ...errors import warn
from ...files.table_output import aligned
from .pairing import Pairing

_LEAD_DAYS = 30  # to a row of the table
_CLEARLY_WORSE = -0.05  # a CRPSS that is more than noise below 0


class Skill:
    """Scores of the daily values by lead time, apart for the fitted years and those left out."""

    def __init__(self, pairing: Pairing) -> None:
        forecasts = pairing.forecasts
        paired = pairing.observed >= 0
        self._by_lead = forecasts.by_lead
        self._records = forecasts.records[paired]  # (paired day, member)
        self._observed = pairing.observed[paired]

        block = np.zeros(paired.shape, dtype=np.int64)  # of lead days; a long run has only one
        if forecasts.by_lead:
            first_lead = 1 if forecasts.leads[0] == 1 else 0  # some files count their first day as 1
            block[:] = np.maximum(forecasts.leads - first_lead, 0) // _LEAD_DAYS
        left_out_and_block = np.stack([~pairing.fitted, block], axis=-1)[paired]
        self._rows, row_of_day = np.unique(left_out_and_block, axis=0, return_inverse=True)
        self._row_of_day = row_of_day.ravel()
        self._sums = np.zeros((7, len(self._rows)))  # a count, the raw forecast's three `errors`, and the corrected's

    def errors(self, raw: Floats, corrected: Floats, observed: Floats) -> Floats:
        """Return the sums for `add`, from (cell, record) series."""
        truth = observed[:, self._observed]
        raw_errors = errors(self._members(raw), truth)
        corrected_errors = errors(self._members(corrected), truth)
        counted = np.isfinite(raw_errors[0])
        by_day = (np.nansum(each, axis=0, dtype=np.float64) for each in (counted, *raw_errors, *corrected_errors))
        return np.array([np.bincount(self._row_of_day, weights=each) for each in by_day])

    def add(self, sums: Floats) -> None:
        self._sums += sums

    def table(self, units: str) -> str:
        """Return the scores as text, and warn where forecasts that were not learnt from got worse."""
        rows = []
        for (left_out, block), (count, *sums) in zip(self._rows, self._sums.T, strict=True):
            if not count:
                continue
            raw_bias, raw_square, raw_crps, bias, square, crps = np.divide(sums, count)
            lead = f"{block * _LEAD_DAYS + 1}-{(block + 1) * _LEAD_DAYS}" if self._by_lead else "all"
            crpss = 1 - crps / raw_crps if raw_crps > 0 else np.nan
            if left_out and self._by_lead and crpss < _CLEARLY_WORSE:
                warn(
                    f"in the years left out, the corrected forecasts of lead days {lead} are worse than the raw "
                    f"ones (CRPSS {crpss:.2f}). Fit on more years, or use the raw forecasts there."
                )
            years = "left out" if left_out else "fitted"
            rows.append((years, lead, raw_bias, bias, raw_square**0.5, square**0.5, crpss))
        table = aligned(("years", "lead days", "raw bias", "bias", "raw RMSE", "RMSE", "CRPSS"), rows)
        return f"{table}\nBias and RMSE of the ensemble mean in {units}; CRPSS against the raw forecast."

    def _members(self, series: Floats) -> Floats:
        """(cell, paired day, member), with NaN for the members that a forecast lacks."""
        members = series.take(self._records, axis=1)
        members[:, self._records < 0] = np.nan
        return members


def errors(members: Floats, observed: Floats) -> Floats:
    """Return the error of the ensemble mean, its square and the CRPS, (3, ...), for ``members`` (..., member).

    Missing members are left out. All three are NaN where no member or no observation is there.
    """
    departures = np.sort(members - observed[..., None], axis=-1)
    present = np.isfinite(departures)
    count = present.sum(axis=-1)
    departures[~present] = 0
    ranks = np.arange(1, members.shape[-1] + 1, dtype=departures.dtype)
    with np.errstate(invalid="ignore"):
        mean = departures.sum(axis=-1) / count
        # Half the mean distance between two members, which sorting gives without forming all pairs.
        half_spread = (2 * np.einsum("...m,m->...", departures, ranks) / count - (count + 1) * mean) / count
        crps = np.abs(departures).sum(axis=-1) / count - half_spread
        return np.stack([mean, mean**2, crps])
