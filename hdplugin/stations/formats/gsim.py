"""Monthly files of the Global Streamflow Indices and Metadata archive: ``date, MEAN, SD, ..., n.available``."""

import numpy as np

from ..means import COVERED
from ..request import Request
from ..text.dated_rows import DatedRows
from ..text.dated_table import Customs

_MONTH = 30  # days


def customs(table: DatedRows, request: Request) -> Customs | None:
    """None for a table of another publisher."""
    mean, available = table.labelled("mean"), table.labelled("n.available")
    if mean is None or available is None:
        return None
    days = np.array([int(cell) if cell.isdecimal() else _MONTH for cell in table.column(available)])
    flagged = {"calculated from under half of the month": days < COVERED * _MONTH}
    return Customs(column=mean, units="m3/s", decimal="point" if table.separator == "," else "", flagged=flagged)
