"""Empirical quantile mapping: a curve through the simulated and observed quantiles, without negative flow."""

from dataclasses import dataclass
from typing import ClassVar, Self

import cftime
import numpy as np

from ...arrays import Floats, Ints
from ...config.correction import CorrectionSettings
from ...config.fit import FitOptions
from ..correction import Correction, Time, take_or
from ..curve import CurveCorrection
from ..samples import probabilities, ratio
from .interface import DailyFlow, Method, Parameters, StoredParameter


@dataclass(frozen=True, eq=False)
class MappingCorrection(Correction):
    curve: CurveCorrection
    floor: Floats  # (site,), the least result: 0, or minus infinity at a site that has no table

    def __len__(self) -> int:
        return len(self.curve)

    def _take(self, sites: Ints) -> Self:
        return type(self)(self.curve._take(sites), take_or(self.floor, sites, -np.inf))

    def _scale(self, flow: Floats, level: Floats, date: cftime.datetime | None, out: Floats) -> None:
        self.curve._scale(flow, level, date, out)
        np.maximum(out, self.floor, out=out)

    def _scale_rows(self, rows: Floats, time: Time, out: Floats) -> None:
        self.curve._scale_rows(rows, time, out)
        np.maximum(out, self.floor, out=out)


class QuantileMapping(Method):
    stored: ClassVar = {
        "Factor_Quantile": StoredParameter("observed over simulated quantile", {"quantile": None}),
        "Perc_Quantile": StoredParameter("quantiles of simulated daily flow", {"quantile": None}),
    }

    def levels(self, simulated: DailyFlow, options: FitOptions) -> Parameters:
        return {"Perc_Quantile": simulated.samples.quantiles(probabilities(options.quantiles))}

    def fit(self, simulated: DailyFlow, observed: DailyFlow, options: FitOptions, plain: Parameters) -> Parameters:
        """Where simulated quantiles are equal, they share the mean of the observed ones."""
        knots = simulated.samples.quantiles(probabilities(options.quantiles))
        values = observed.samples.quantiles(probabilities(options.quantiles))
        # Number the runs of equal knots, going through all knots of one site after the other.
        starts_a_run = np.diff(knots, axis=0, prepend=np.nan) != 0
        run = np.cumsum(starts_a_run.T.ravel()) - 1
        run_means = np.bincount(run, values.T.ravel()) / np.bincount(run)
        shared = run_means[run].reshape(-1, options.quantiles).T
        return {"Factor_Quantile": ratio(shared, knots)}

    def rule(self, parameters: Parameters, settings: CorrectionSettings) -> Correction:
        knots = parameters["Perc_Quantile"]
        return MappingCorrection(
            CurveCorrection.rising(knots, parameters["Factor_Quantile"]), np.zeros(knots.shape[-1])
        )


METHOD = QuantileMapping()
