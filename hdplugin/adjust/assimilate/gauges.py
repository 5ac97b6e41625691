"""The gauges that are assimilated, and the flow that each is compared with."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Bools, Ints
from ...config import Config
from ...config.adjust import AdjustSettings
from ...config.fit import FitSettings
from ...errors import warn
from ...fit.inputs import place_gauges
from ...gauges.matching import Match, Rejection
from ...gauges.pairs import require_gauges
from ...gauges.reader import read_gauges
from ...rivers.network.river_network import MOUTH, RiverNetwork
from ..common import period
from ..weather.fields import Field
from .catchments import Catchments
from .factors import MIN_DAYS

MIN_CELLS = 10  # of a catchment whose gauge is compared with what HD reports in its cell
LISTED = 20  # gauges in one message
_MONTHLY = "its record is monthly, but the assimilation needs daily discharge"


def usable_gauges(config: Config, settings: AdjustSettings, network: RiverNetwork, runoff: Field) -> list[Match]:
    """Return the gauges that can be used, one to a cell, matched as `hdplugin fit` would. Warn of the others."""
    rules = config.fit or FitSettings(simulated=settings.input, observed=settings.reference)
    all_gauges = read_gauges(settings.reference.expand(), config.gauges)
    gauges = [gauge for gauge in all_gauges if gauge.id not in rules.exclude]

    days = np.unique(runoff.time.day_keys)
    shared_days = {gauge.id: _count_by_year(np.intersect1d(gauge.days, days)) for gauge in gauges}
    no_overlap = f"no overlap of {MIN_DAYS} days in any year with the runoff, {period(runoff)}"
    overlapping, too_short = [], []
    for gauge in gauges:
        if shared_days[gauge.id].max(initial=0) >= MIN_DAYS:
            overlapping.append(gauge)
        else:
            too_short.append(Rejection(gauge, _MONTHLY if gauge.monthly else no_overlap))
    placed, rejected = place_gauges(overlapping, network, rules)
    rejected += too_short

    longest_last = sorted(placed, key=lambda match: shared_days[match.gauge.id].sum())
    longest_in_cell = {match.cell: match for match in longest_last}
    matches = []
    for match in placed:
        longest = longest_in_cell[match.cell]
        if match is longest:
            matches.append(match)
        else:
            rejected.append(Rejection(match.gauge, f"in the same cell as {longest.gauge.id}"))

    require_gauges(config.path, len(matches), rejected)
    if rejected:
        warn(f"{len(rejected)} of {len(gauges)} gauges are left out:" + "".join(f"\n  {each}" for each in rejected))
    return matches


def _count_by_year(days: Ints) -> Ints:
    """How many of ``days``, as YYYYMMDD, lie in each year that has any."""
    return np.unique_counts(days // 10000).counts


def as_hd_reports(network: RiverNetwork, catchments: Catchments, ids: Sequence[str]) -> tuple[Bools, Bools]:
    """Decide which gauges see the inflow of their cell, (gauge,), and which cells' own runoff counts, (cell,).

    HD reports a cell's inflow, and adds its own runoff only where the river ends. In a small catchment, that leaves
    out so much of the land that factors to make up for it would invent water.
    """
    next_gauge = catchments.next_gauges()
    size = catchments.cell_counts()
    as_hd = size >= MIN_CELLS
    # Close above such a gauge, the outflow would leave the missing cell to the little land between the two.
    as_hd |= (next_gauge >= 0) & as_hd[next_gauge] & (size[next_gauge] < 2 * size)

    flows_on = network.downstream(catchments.cells[catchments.gauges]) >= 0
    at_outflow = ~as_hd & flows_on
    if at_outflow.any():
        names = ", ".join(ids[gauge] for gauge in np.flatnonzero(at_outflow)[:LISTED])
        warn(
            f"{at_outflow.sum()} of {len(ids)} gauges drain fewer than {MIN_CELLS} cells and are fitted to the outflow "
            f"of their cell, which HD reports one cell downstream: {names}."
        )

    counted = network.fdir.ravel()[catchments.cells] > MOUTH
    counted[catchments.gauges[as_hd]] = True
    return as_hd & flows_on, counted
