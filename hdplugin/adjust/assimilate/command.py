"""``method: assimilate``: one factor on runoff and drainage for each gauge and year, so that the rivers meet them."""

import numpy as np

from ...arrays import Bools, Floats, Ints, positions
from ...config import Config
from ...config.adjust import AdjustSettings
from ...errors import warn
from ...files.dates import DAY, TimeAxis, same_calendar
from ...gauges.pairs import on_days
from ...rivers.network.reader import read_config_network
from ...rivers.network.river_network import RiverNetwork
from ..common import progress, with_notes
from ..weather.output import new_output
from .catchments import Catchments
from .factors import Cost, Response, solve, without_warm_up
from .forcing import Forcing
from .gauges import as_hd_reports, usable_gauges
from .outcome import Outcome
from .routing import GROUNDWATER, Routing, residence_days
from .writer import ForcingWriter

_A_YEAR = 10000  # in dates as YYYYMMDD
_SHORTEST_YEAR = 360 * DAY


def adjust(config: Config, settings: AdjustSettings) -> str:
    """Write the corrected runoff and drainage, and return the summary."""
    network = read_config_network(config)
    forcing = Forcing(settings, network)
    runoff = forcing.runoff
    matches = usable_gauges(config, settings, network, runoff)
    ids = [match.gauge.id for match in matches]

    days = np.unique(forcing.day_keys)
    if not same_calendar(runoff.time, TimeAxis(runoff.time.seconds, "standard")):
        warn(f"{runoff} has calendar {runoff.time.calendar}. Its {len(days)} days are paired with the gauges by date.")
    observed = np.array([on_days(match.gauge, days) for match in matches]).T  # (day, gauge)
    year_of_day = days // _A_YEAR
    years = np.unique(year_of_day)

    catchments = Catchments.above(network, np.array([match.cell for match in matches]))
    rivers = _Rivers(network, catchments, forcing, ids)
    if settings.cost == "volume":
        fitted_to, error = observed, settings.gauge_error
    else:
        fitted_to, error = without_warm_up(observed, year_of_day, rivers.groundwater_days), None

    rivers.spin_up()
    outcome = Outcome(matches, year_of_day, observed)
    with new_output(config, runoff.files[0]) as dataset:
        writer = ForcingWriter(dataset, network, runoff, years, catchments, ids)
        for year in progress(years, "year", len(years)):
            records = np.flatnonzero(forcing.day_keys // _A_YEAR == year)
            its_days = year_of_day == year
            response = rivers.route(records, days[its_days])
            cost = Cost(response, fitted_to[its_days], catchments.next_gauges(), settings.factor_limits, error)
            solution = solve(cost, settings.factor_limits)
            rivers.routing.end_year(solution.factors)
            outcome.add_year(year, response, solution)
            writer.write_year(year, records, solution.factors, forcing)

    outcome.warn_of_factors(settings.factor_limits)
    forcing.warn_of_holes()
    outcome.warn_of_volumes(settings)
    summary = (
        f"{outcome.table()}\n{settings.output}: runoff and drainage for {len(years)} years in {runoff.units.text}; "
        f"HD needs ufakru = {runoff.si_factor:.10g}"
    )
    return with_notes(summary, runoff, forcing.drainage)


class _Rivers:
    """The routing of the gauged catchments, fed by the forcing."""

    def __init__(self, network: RiverNetwork, catchments: Catchments, forcing: Forcing, ids: list[str]) -> None:
        self._forcing = forcing
        self._cells = catchments.cells
        days = residence_days(network, catchments.cells)
        self.groundwater_days = days[GROUNDWATER].mean()
        at_inflow, counted = as_hd_reports(network, catchments, ids)
        self._counted: Bools = counted
        self.routing = Routing(catchments, days * DAY / forcing.runoff.step, at_inflow)

    def spin_up(self) -> None:
        """Fill the reservoirs with the first twelve months' mean, and route those months if they are all there."""
        keys = self._forcing.day_keys
        records = np.flatnonzero(keys < keys[0] + _A_YEAR)
        total = sum(self._forcing.inflows(records, self._cells, self._counted))
        self.routing.settle(np.asarray(total) / len(records))
        if len(records) * self._forcing.runoff.step >= _SHORTEST_YEAR:
            for inflow in self._forcing.inflows(records, self._cells, self._counted):
                self.routing.step(inflow)

    def route(self, records: Ints, days: Ints) -> Response:
        """Route a year's ``records``, and return the mean flow on its ``days``, which are YYYYMMDD."""
        day_of_record = positions(days, self._forcing.day_keys[records])
        inflows = self._forcing.inflows(records, self._cells, self._counted)
        sums: Floats = np.zeros((3, len(days), len(self.routing.tap_zone)))
        for day, inflow in zip(day_of_record, inflows, strict=True):
            sums[:, day] += self.routing.step(inflow)
        this_year, carried, carried_raw = sums / np.bincount(day_of_record)[:, None]
        return Response(this_year, carried, carried_raw, self.routing.tap_gauge, self.routing.tap_zone)
