"""Bias, RMSE and CRPSS of forecasts before and after BCSD, summed up as the cells stream by."""

import numpy as np

from ...arrays import Floats
from ...errors import warn
from ...files.table_output import aligned
from .forecasts import Pairing

_LEAD_DAYS = 30  # to a row


class Skill:
    """Scores of the daily values by lead time, apart for the fitted years and those left out."""

    def __init__(self, pairing: Pairing) -> None:
        forecasts = pairing.forecasts
        observed, fitted = pairing.observed, pairing.fitted
        self.records, self.observed, self.by_lead = (
            forecasts.cube[observed >= 0],
            observed[observed >= 0],
            forecasts.by_lead,
        )
        lead = np.maximum(forecasts.leads - (forecasts.leads[0] == 1), 0)
        block = np.broadcast_to(lead // _LEAD_DAYS * self.by_lead, observed.shape)
        rows = np.stack([~fitted, block], axis=-1)[observed >= 0]
        self.rows, self.row = np.unique(rows, axis=0, return_inverse=True)
        self.sums = np.zeros((7, len(self.rows)))

    def errors(self, raw: Floats, corrected: Floats, observed: Floats) -> Floats:
        """For `add`, from (cell, record) series."""
        truth, absent = observed[:, self.observed], self.records < 0
        found: list[Floats] = []
        for series in (raw, corrected):
            members = series.take(self.records, axis=1)
            members[:, absent] = np.nan
            found.extend(errors(members, truth))
        totals = (np.nansum(each, axis=0, dtype=np.float64) for each in (np.isfinite(found[0]), *found))
        return np.array([np.bincount(self.row.ravel(), total) for total in totals])

    def add(self, sums: Floats) -> None:
        self.sums += sums

    def table(self, units: str) -> str:
        """Also warns where forecasts that were not learnt from got worse."""
        rows = []
        for (left_out, block), (count, *sums) in zip(self.rows, self.sums.T, strict=True):
            if count:
                raw_bias, raw_square, raw_crps, bias, square, crps = np.divide(sums, count)
                lead = f"{block * _LEAD_DAYS + 1}-{(block + 1) * _LEAD_DAYS}" if self.by_lead else "all"
                crpss = 1 - crps / raw_crps if raw_crps > 0 else np.nan
                if left_out and self.by_lead and crpss < -0.05:
                    warn(
                        f"in the years left out, the corrected forecasts of lead days {lead} are worse than the raw "
                        f"ones (CRPSS {crpss:.2f}). Fit on more years, or use the raw forecasts there."
                    )
                rows.append(
                    (("fitted", "left out")[left_out], lead, raw_bias, bias, raw_square**0.5, square**0.5, crpss)
                )
        header = ("years", "lead days", "raw bias", "bias", "raw RMSE", "RMSE", "CRPSS")
        return (
            f"{aligned(header, rows)}\nBias and RMSE of the ensemble mean in {units}; CRPSS against the raw forecast."
        )


def errors(members: Floats, observed: Floats) -> Floats:
    """Error of the ensemble mean, its square and the CRPS, shape (3, ...), for ``members`` (..., member).

    Missing members are left out. All three are NaN where no member or no observation is there.
    """
    departures = np.sort(members - observed[..., None], axis=-1)
    present = np.isfinite(departures)
    count = present.sum(axis=-1)
    departures[~present] = 0
    ranks = np.arange(1, members.shape[-1] + 1, dtype=departures.dtype)
    with np.errstate(invalid="ignore"):
        mean = departures.sum(axis=-1) / count
        half_spread = (2 * np.einsum("...m,m->...", departures, ranks) / count - (count + 1) * mean) / count
        return np.stack([mean, mean**2, np.abs(departures).sum(axis=-1) / count - half_spread])
