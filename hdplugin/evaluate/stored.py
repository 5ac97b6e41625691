"""A stored factor file as corrections at the mouths and at the gauges."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints, positions
from ..correction.correction import Correction, take_or
from ..correction.factor_file import FactorFile, read_factor_file
from ..correction.methods.interface import Parameters, rescaled
from ..correction.methods.registry import METHODS
from ..correction.recipe import Recipe
from ..errors import HdPluginError, warn
from ..files.netcdf import attribute, find_variable, open_dataset
from ..gauges.pairs import Pairs, mean_flow
from ..phrases import first_few
from ..rivers.network.river_network import RiverNetwork

_NAMED = 10  # gauges in a warning


@dataclass(frozen=True, eq=False)
class StoredFactors:
    path: Path
    period: str  # that it was fitted on; empty if it does not say
    files: dict[str, tuple[Recipe, FactorFile]]  # by flow; `mean` only if the file has that factor

    def at_cells(self, cells: Ints) -> dict[str, Correction]:
        """By flow. A cell without factors keeps its flow, as in a run."""
        return {
            flow: recipe.build(file.parameters)._take(positions(file.cells, cells))
            for flow, (recipe, file) in self.files.items()
        }

    def at_gauges(self, pairs: Pairs) -> tuple[dict[str, Correction], Parameters]:
        """The corrections by flow, and their parameters, which are NaN at a gauge that stays as it is.

        A gauge takes the factors of its own cell, else those at the end of its river, with the thresholds scaled by
        the ratio of the mean simulated flows in the two cells.
        """
        corrections = {}
        parameters: Parameters = {}
        for flow, (recipe, file) in self.files.items():
            sites, scale = _sites_of_gauges(file, pairs)
            served = (sites >= 0) & (scale > 0) & np.isfinite(scale)
            if flow == "corrected":
                self._tell_of_unserved(pairs, served.tolist())
            of_served = rescaled(file.parameters, sites[served], scale[served])
            among_served = np.where(served, np.cumsum(served) - 1, -1)
            corrections[flow] = recipe.build(of_served)._take(among_served)
            for name, values in of_served.items():
                if values.ndim == 1:
                    parameters[name] = take_or(values, among_served, np.nan)
        return corrections, parameters

    def _tell_of_unserved(self, pairs: Pairs, served: list[bool]) -> None:
        names = [match.gauge.id for match, found in zip(pairs.matches, served, strict=True) if not found]
        if not any(served):
            raise HdPluginError(
                f"{self.path}: has no factors for the river of any gauge, or the run has no flow at their mouths. "
                "Check that it was fitted for this network and region."
            )
        if names:
            warn(
                f"{self.path}: {len(names)} of {len(served)} gauges are scored uncorrected, as their mouths have no "
                f"factors or no flow: {first_few(names, _NAMED)}."
            )


def _sites_of_gauges(file: FactorFile, pairs: Pairs) -> tuple[Ints, Floats]:
    """Each gauge's site in ``file``, or -1, and the share of that site's water that passes the gauge."""
    in_own_cell = positions(file.cells, np.array([match.cell for match in pairs.matches]))
    at_end = positions(file.cells, np.array([match.course[-1] for match in pairs.matches]))
    with np.errstate(divide="ignore", invalid="ignore"):
        share = mean_flow(pairs.simulated.T) / pairs.outflow
    has_own = in_own_cell >= 0
    return np.where(has_own, in_own_cell, at_end), np.where(has_own, 1, share)


def read_stored(path: Path, network: RiverNetwork, recipes: dict[str, Recipe]) -> StoredFactors:
    """The file as a run with each of ``recipes`` would read it."""
    with open_dataset(path) as dataset:
        fitted = attribute(dataset, "method")
        period = attribute(dataset, "fitting_period")
        has_mean = all(find_variable(dataset, name) is not None for name in METHODS["mean"].stored)
    files = {
        flow: (recipe, read_factor_file(path, network, recipe.correction))
        for flow, recipe in recipes.items()
        if has_mean or flow != "mean"
    }
    method = recipes["corrected"].method
    if fitted and fitted != method:
        warn(f"{path}: was fitted for {fitted}, but is scored as {method}. Set correction.method to choose.")
    return StoredFactors(path, period, files)
