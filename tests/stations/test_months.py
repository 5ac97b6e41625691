"""Monthly means, and which month each belongs to."""

import numpy as np
import pytest
from gauge_files import DAYS, FLOWS, read, record, rows

from hdplugin import HdPluginError
from hdplugin.config.gauges import GaugeSettings
from hdplugin.files.output import add_variable, new_dataset
from hdplugin.gauges.reader import read_gauges

MONTHS = np.arange("2019-11", "2020-07", dtype="M8[M]")
STARTS = MONTHS.astype("M8[D]")
DAY = np.timedelta64(1, "D")
ENDS = (MONTHS + np.timedelta64(1, "M")).astype("M8[D]")
EXPECTED = [int(str(day).replace("-", "")) for day in STARTS], list(range(1, 9))


def table(dates, header="date,q (m3/s)"):
    return "\n".join([header, *(f"{date},{n}" for n, date in enumerate(dates, 1))])


def spelt(form):
    return [day.strftime(form) for day in STARTS.tolist()]


@pytest.mark.parametrize(
    "text",
    [
        *(table(dates) for dates in (MONTHS, STARTS, STARTS + 14 * DAY, ENDS - DAY)),
        *(table(spelt(form)) for form in ("%Y%m", "%m/%Y", "%m.%Y", "%Y-%-m", "%b %Y", "%B-%Y", "%YM%m", "01.%m.%Y")),
        table(spelt("%Y,%-m"), "year,month,q (m3/s)"),
        table(spelt("%Y.0,%-m.0"), "year,month,q (m3/s)"),
        table(spelt("%b,%Y"), "Month,Year,q (m3/s)").replace(",", "\t"),
        table(spelt("7,%Y,%m"), "station,year,month,Q(m3/s)").replace(",", " "),
        table(spelt("2024-05-17,%Y,%m"), "updated,year,month,q (m3/s)"),
    ],
)
def test_spellings_of_a_month(tmp_path, caplog, text):
    (gauge,) = read(tmp_path, text)
    assert (gauge.monthly, record(gauge)) == (True, EXPECTED)
    assert not caplog.text


def test_whole_numbers_after_year_and_month_are_no_days(tmp_path):
    first, second = read(tmp_path, table(spelt("%Y,%m,5"), "year,month,A,B"))
    assert (record(first), record(second)) == ((EXPECTED[0], [5] * 8), EXPECTED)
    (daily,) = read(tmp_path, "year,month,d,q\n" + rows("%Y,%m,%d,@"))
    assert (daily.monthly, record(daily)) == (False, (DAYS, FLOWS))


def test_monthly_gauges_among_daily_ones(tmp_path):
    days = np.arange(STARTS[0], ENDS[-1])
    monthly = dict(zip(STARTS + 14 * DAY, EXPECTED[1], strict=True))
    wide = "date,A,B\n" + "".join(f"{day},{n},{monthly.get(day, '')}\n" for n, day in enumerate(days))
    long = "id,date,q\n" + "".join(f"A,{day},{n}\n" for n, day in enumerate(days))
    long += "".join(f"B,{month},{n}\n" for n, month in enumerate(MONTHS, 1))
    for text in (wide, long):
        first, second = read(tmp_path, text)
        assert (first.monthly, len(first.days), second.monthly, record(second)) == (False, len(days), True, EXPECTED)


def test_months_copied_to_each_day_are_months(tmp_path, caplog):
    copies = (f"{day},{n}\n" for n, month in enumerate(zip(STARTS, ENDS, strict=True), 1) for day in np.arange(*month))
    (gauge,) = read(tmp_path, "".join(copies))
    assert (gauge.monthly, record(gauge)) == (True, EXPECTED)
    assert "so it is read as monthly means" in caplog.text


def test_months_before_a_daily_record_are_not_taken_for_days(tmp_path, caplog):
    (gauge,) = read(tmp_path, table([*STARTS, *(ENDS[-1] + np.arange(3))]))
    assert (gauge.monthly, record(gauge)) == (False, ([20200701, 20200702, 20200703], [9, 10, 11]))
    assert "left out 8 values a month apart among daily ones" in caplog.text


def test_two_days_a_month_apart_are_days(tmp_path):
    assert not read(tmp_path, table(["2021-11-02", "2021-11-30"]))[0].monthly


@pytest.mark.parametrize(("unit", "volume"), [("km3/month", 1e9), ("m³ per month", 1), ("mm/month", 864e3)])
def test_an_amount_per_month_is_spread_over_its_own_days(tmp_path, unit, volume):
    (gauge,) = read(tmp_path, "# area: 864\n" + table(MONTHS, f"date,Q ({unit})"))
    assert gauge.discharge == pytest.approx(np.arange(1, 9) * volume / ((ENDS - STARTS).astype(int) * 86400))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(STARTS[0] + 30 * np.arange(8)), "unclear month: they are not all dated"),
        (table([*STARTS[:4], *(ENDS[4:] - DAY)[::2], *STARTS[5::2]]), "unclear month: they are not all dated"),
        (table(STARTS + 6 * DAY), "unclear month: they are not all dated"),
        (table([f"{day}T23:00Z" for day in ENDS - DAY]), "unclear month: they are not all dated"),
        (
            table(np.arange("2020-02", "2022-02", dtype="M8[M]").astype("M8[D]")),
            "unclear month: they run from 2020-02-01",
        ),
        (table(spelt("01/%m/%Y")), "ambiguous"),
        (table(spelt("%b-%y")), "year of two digits"),
        (table([*MONTHS, "2020-07-05"]), "both days and months"),
        ("# area: 864\n" + table(MONTHS, "date,runoff_mm"), "Write mm/month or mm/d"),
        (table(STARTS[0] + np.arange(3), "date,Q (km3/month)"), "is not monthly"),
        (table([f"2020,{month}" for month in (10, 11, 12, 1, 2)], "year,month,q"), "hydrological years"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, cause):
    with pytest.raises(HdPluginError, match=rf"gauge\.csv.*{cause}"):
        read(tmp_path, text)


def netcdf(path, time, bounds=None, **attributes):
    with new_dataset(path) as dataset:
        add_variable(dataset, "time", ("time",), np.array(time), **attributes)
        if bounds is not None:
            dataset["time"].bounds = "time_bnds"
            add_variable(dataset, "time_bnds", ("time", "nv"), np.column_stack(bounds).astype(float))
        add_variable(dataset, "FLOW", ("time",), np.arange(1.0, len(time) + 1), units="m3/s")
    return read_gauges([path], GaugeSettings())


SINCE = {"units": "days since 1970-01-01"}


@pytest.mark.parametrize(
    ("time", "bounds", "attributes"),
    [
        ([day // 100 for day in EXPECTED[0]], None, {"long_name": "time as YYYYMM"}),
        (np.arange(8), None, {"units": "months since 2019-11-01"}),
        (STARTS.astype(float), None, SINCE),
        (ENDS.astype(float), (STARTS, ENDS), SINCE),
        (STARTS.astype(float) + 6, (STARTS, ENDS - DAY), SINCE),
        (30.0 * np.arange(8) + 15, None, {"units": "days since 2019-11-01", "calendar": "360_day"}),
    ],
)
def test_months_in_netcdf(tmp_path, time, bounds, attributes):
    (gauge,) = netcdf(tmp_path / "q.nc", time, bounds, **attributes)
    assert (gauge.monthly, record(gauge)) == (True, EXPECTED)


def test_bounds_across_two_months_are_refused(tmp_path):
    with pytest.raises(HdPluginError, match=r"q\.nc.*unclear month: the time bounds"):
        netcdf(tmp_path / "q.nc", ENDS.astype(float), (STARTS + 14 * DAY, ENDS + 14 * DAY), **SINCE)
