"""The Caravan data set as CSV: a file for each basin, with its weather beside ``streamflow``, which is in mm/d."""

from ..request import Request
from ..text.dated_rows import DatedRows
from ..text.dated_table import Customs

_WEATHER = ("total_precipitation_sum", "temperature_2m_mean", "potential_evaporation_sum")


def customs(table: DatedRows, request: Request) -> Customs | None:
    """None for a table of another publisher."""
    streamflow = table.labelled("streamflow")
    if streamflow is None or all(table.labelled(label) is None for label in _WEATHER):
        return None
    return Customs(column=streamflow, units="mm/d")
