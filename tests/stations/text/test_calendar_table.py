"""Tables with a column for each month, or for each day of the month."""

import numpy as np
import pytest
from gauge_files import read, record

from hdplugin import HdPluginError

NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
GERMAN = [
    "Januar",
    "Februar",
    "März",
    "April",
    "Mai",
    "Juni",
    "Juli",
    "August",
    "September",
    "Oktober",
    "November",
    "Dezember",
]
TWO_YEARS = [year * 10000 + month * 100 + 1 for year in (2000, 2001) for month in range(1, 13)]


def years(labels, separator=",", before=("year",), last=()):
    """The values 1.5 to 24.5."""
    lines = [[*before, *labels, *last]]
    for n, year in enumerate((2000, 2001)):
        lines.append(
            [*["A"] * (len(before) - 1), year, *(12 * n + month + 1.5 for month in range(12)), *[99] * len(last)]
        )
    return "\n".join(separator.join(map(str, line)) for line in lines) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        years(NAMES),
        years(NAMES, before=[""]),
        years(NAMES, before=["Year/Month"]),
        "\n".join(",".join(line.split(",")[::-1]) for line in years(NAMES).split()),
        years(NAMES, " ", last=["Annual"]),
        years(GERMAN, ";", ["Pegel", "Jahr"], ["MQ"]).replace(".", ","),
        years(range(1, 13), "\t", ["PointID", "Year"]),
        years([f"Q{n:02d}" for n in range(1, 13)]),
        "Monthly flow at the weir\n\n" + years([f"{name} (m3/s)" for name in NAMES]) + "\nSource: the agency\n",
    ],
)
def test_a_column_for_each_month(tmp_path, text):
    (gauge,) = read(tmp_path, text)
    assert gauge.monthly
    assert record(gauge) == (TWO_YEARS, [n + 1.5 for n in range(24)])


def test_notes_units_and_lines_are_those_of_the_file(tmp_path, caplog):
    text = "# Station: Weir\n" + years(NAMES).replace(",2.5,", ",,") + "Mean" + ",7" * 12 + "\nAll values in l/s\n"
    (gauge,) = read(tmp_path, text)
    assert (gauge.id, len(gauge.days), gauge.discharge[1]) == ("Weir", 23, 0.0035)
    assert "line 5: left out 1 row with numbers but no date" in caplog.text
    with pytest.raises(HdPluginError, match=r"line 4: '2O\.5' is not a number"):
        read(tmp_path, text.replace("20.5", "2O.5"))


def test_a_gap_between_blanks_is_known_by_its_place(tmp_path):
    lines = [["year", *NAMES], [2000, *range(1, 13)], [2001, "", *range(2, 13)]]
    (gauge,) = read(tmp_path, "\n".join("".join(f"{cell:>5}" for cell in line) for line in lines))
    assert record(gauge) == (TWO_YEARS[:12] + TWO_YEARS[13:], [*range(1, 13), *range(2, 13)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (years(NAMES[9:] + NAMES[:9]), "unclear month: the columns start with 'Oct'"),
        (years(NAMES).replace("2001", "2001/02"), "line 3: .*unclear month: '2001/02' is not a year"),
        (years(NAMES, before=["river"]), "unclear month, as it gives them no year"),
        ("month,q\n1,5.5\n2,6.5\n", "unclear month, as it gives them no year"),
        (years(NAMES, before=["water year"]), "hydrological years"),
        ("# Water years, month 1 is October\n" + years(range(1, 13)), "hydrological years"),
        (years(NAMES, " ").replace(" 14.5", ""), "line 3: has fewer values than columns"),
    ],
)
def test_unclear_months_are_refused(tmp_path, text, cause):
    with pytest.raises(HdPluginError, match=rf"gauge\.csv.*{cause}"):
        read(tmp_path, text)


def months(header, date, label="{}", beyond=""):
    """January and February 2001. Each value is its day, plus 100 in February."""
    lines = [header + "".join("," + label.format(day) for day in range(1, 32))]
    flag = ",ok" if "," in label else ""
    for month, length in ((1, 31), (2, 28)):
        values = (100 * (month - 1) + day if day <= length else beyond for day in range(1, 32))
        lines.append(date.format(month) + "".join(f",{value}{flag}" for value in values))
    return "\n".join(lines)


@pytest.mark.parametrize(
    "text",
    [
        months("year,month", "2001,{}"),
        months("year,month", "2001,{}", "d{:02d}", "-999"),
        months("STATION_NUMBER,YEAR,MONTH,MONTHLY_MEAN", "01AB,2001,{},7", "FLOW{0},FLOW_SYMBOL{0}"),
        months("month", "2001-0{}", "Day {}", "NA"),
        months("date", "01/0{}/2001", "Q{}"),
        months("year,month", "2001,{}").rstrip(",").replace(",", " "),
    ],
)
def test_a_column_for_each_day(tmp_path, text):
    (gauge,) = read(tmp_path, text)
    assert not gauge.monthly
    assert record(gauge) == (
        [*range(20010101, 20010132), *range(20010201, 20010229)],
        [*range(1, 32), *range(101, 129)],
    )


def test_a_page_of_a_yearbook(tmp_path):
    days = np.arange("2001-01-01", "2002-01-01", dtype="M8[D]").tolist()
    cells = {(day.day, day.month): n + 1 for n, day in enumerate(days)}
    lines = [[2001, day, *(cells.get((day, month), "") for month in range(1, 13))] for day in range(1, 32)]
    text = "\n".join(",".join(map(str, line)) for line in [["year", "day", *NAMES], *lines])
    assert read(tmp_path, text)[0].discharge.tolist() == list(range(1, 366))
    with pytest.raises(HdPluginError, match="line 31: has the value '7' for 2001-02-30"):
        read(tmp_path, text.replace("2001,30,30,,", "2001,30,30,7,"))


@pytest.mark.parametrize("date", ["2001-01-0{}", "2001-0{}"])
def test_thirty_one_numbered_stations_stay_stations(tmp_path, date):
    gauges = read(tmp_path, months("date", date, beyond="5"))
    assert [(gauge.id, len(gauge.days)) for gauge in gauges] == [(str(n), 2) for n in range(1, 32)]
