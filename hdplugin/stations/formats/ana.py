"""Daily discharge of Brazil's ANA (HidroWeb), once its column for each day of the month has been unfolded."""

import numpy as np

from ..request import Request
from ..text.dated_rows import DatedRows
from ..text.dated_table import Customs

_CHECKED = "2"  # the level of consistency; raw data are 1
_DOUBTFUL = "3"  # a value's status


def customs(table: DatedRows, request: Request) -> Customs | None:
    """None for a table of another publisher. Where a month has both, its raw row gives way to the checked one."""
    level, flow = table.labelled("nivelconsistencia"), table.labelled("vazao")
    if level is None or flow is None:
        return None
    stations = table.column(table.roles["id"]).tolist() if "id" in table.roles else [""] * len(table)
    days = list(zip(stations, table.seconds.tolist(), strict=True))
    checked = table.column(level) == _CHECKED
    checked_days = {day for day, is_checked in zip(days, checked, strict=True) if is_checked}
    table.keep(checked | np.array([day not in checked_days for day in days]))

    status = table.labelled("vazao status")
    flagged = {} if status is None else {f"duvidoso ({_DOUBTFUL})": table.column(status) == _DOUBTFUL}
    return Customs(column=flow, units="m3/s", flagged=flagged)
