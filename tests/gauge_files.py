"""Synthetic gauge files, and short ways to read them."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest

from hdplugin.config.gauges import GaugeSettings
from hdplugin.gauges.reader import read_gauges

FOOT3 = 0.028316846592


DAYS = [20200130, 20200131, 20200201]


FLOWS = [1.5, 1234.25, 0.125]


COMMAS = ("1,5", "1234,25", "0,125")


LITRES = ("1500", "1234250", "125")


FEET = tuple(repr(flow / FOOT3) for flow in FLOWS)


EACH_DAY = np.datetime64("2020-01-01") + np.arange(1000)


GRDC = """# Title:                 GRDC STATION DATA FILE
# Date format:           YYYY-MM-DD
# missing values are indicated by -999.000
# GRDC-No.:              6900100
# River:                 ÄLVEN
# Station:               BRON; ÖVRE
# Latitude (DD):       57.25
# Longitude (DD):      -11.5
# Catchment area (km²):      1200.0
# Next downstream station:      6900101
# Data Set Content:      MEAN DAILY DISCHARGE (Q)
# Unit of measure:                   m³/s
# Last update:           2021-05-31
# DATA
YYYY-MM-DD;hh:mm; Value
1816-02-28;--:--;     10.000
1816-02-29;--:--;   -999.000
1816-03-01;--:--;     12.000
"""


TABLE = "date,q (m3/s)\n2020-01-30,1.5\n2020-01-31,2\n"


RECORD = {20200130: 1.5, 20200131: 2}


DATES = datetime.datetime(2020, 1, 30), datetime.datetime(2020, 1, 30, 23, 59, 59, 999000)


SHEET = [["Flow at the weir"], [], ["Date", "Q (m³/s)"], [DATES[0], 1.5], [DATES[1], 2]]


def read(folder, text, name="gauge.csv", encoding="utf-8", **hints):
    (folder / name).write_bytes(text.encode(encoding))
    return read_gauges([folder / name], GaugeSettings(**hints))


def read_named(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_gauges([folder / name], GaugeSettings())


def read_rows(folder, header, rows, dates=EACH_DAY, period=None, **hints):
    (folder / "g.csv").write_text("\n".join([header, *(f"{day},{row}" for day, row in zip(dates, rows, strict=False))]))
    gauges = read_gauges([folder / "g.csv"], GaugeSettings(**hints), period=period)
    return {gauge.id: pytest.approx(gauge.discharge.tolist()) for gauge in gauges}


def record(gauge):
    return gauge.days.tolist(), pytest.approx(gauge.discharge.tolist())


def records(gauges):
    return {
        gauge.id: dict(zip(gauge.days.tolist(), gauge.discharge.round(9).tolist(), strict=True)) for gauge in gauges
    }


def rows(form, values=("1.5", "1234.25", "0.125")):
    dates = [datetime.datetime.strptime(str(day), "%Y%m%d") for day in DAYS]
    return "".join(date.strftime(form).replace("@", value) + "\n" for date, value in zip(dates, values, strict=True))


def zipped(members):
    raw = io.BytesIO()
    with zipfile.ZipFile(raw, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return raw.getvalue()


def book(sheets):
    made, raw = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    made.save(raw)
    return raw.getvalue()
