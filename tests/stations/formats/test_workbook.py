"""Excel workbooks."""

import datetime

import pytest
from gauge_files import (
    DATES,
    FOOT3,
    RECORD,
    SHEET,
    book,
    read_named,
    records,
)

from hdplugin import HdPluginError
from hdplugin.config.gauges import GaugeSettings
from hdplugin.gauges.reader import read_gauges
from hdplugin.stations.reader import read_places


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"Daily": SHEET}, {"weir": RECORD}),
        ({"A": SHEET, "22.5": SHEET, "Notes": [["By the agency"]]}, {"A": RECORD, "22.5": RECORD}),
        ({"2020": SHEET, "2021": [SHEET[2], ["2021-05-01", 3]]}, {"weir": RECORD | {20210501: 3}}),
        (
            {"x": [["date", 420, 7], [DATES[0], 987, 1], [DATES[1], 1.012, None]]},
            {"420": {20200130: 987, 20200131: 1.012}, "7": {20200130: 1}},
        ),
        ({"x": [["Datum", "Q"], ["30.01.2020", "1,5"], ["31.01.2020", "2"], ["01.02.2020", "#N/A"]]}, {"weir": RECORD}),
        ({"x": [["date;q"], ["2020-01-30;1,5"], ["2020-01-31;2"]]}, {"weir": RECORD}),
        (
            {"x": [[], [None, "date", "time", "q"], *([None, DATES[0], datetime.time(h), h] for h in (0, 12))]},
            {"weir": {20200130: 6}},
        ),
        ({"G1": SHEET, "Stations": [["id", "lon", "lat"], ["G1", 1.5, 2.5]]}, {"G1": RECORD}),
    ],
)
def test_workbooks(tmp_path, sheets, expected):
    assert records(read_named(tmp_path, "weir.xlsx", book(sheets))) == expected


@pytest.mark.parametrize(
    ("sheets", "flow"),
    [
        ({"Data": [["Date", "Q (m3/s)"], [DATES[0], 15], [DATES[1], 2]]}, 15),
        ({"Q (cfs)": [["Date", "Value"], [DATES[0], 1.5]]}, 1.5 * FOOT3),
        ({"Flow": [["Date", "Value"], [DATES[0], 1.5]], "Water level": [["Date", "Value"], [DATES[0], 0.7]]}, 1.5),
        ({"Data": [["Date", "Q", None, "Station:", "Weir"], [DATES[0], 1.5], [DATES[1], 2.5]]}, 1.5),
    ],
)
def test_whole_numbers_names_of_sheets_and_notes_at_the_side(tmp_path, sheets, flow):
    (gauge,) = read_named(tmp_path, "weir.xlsx", book(sheets))
    assert (gauge.id, gauge.days[0], gauge.discharge[0]) == ("weir", 20200130, pytest.approx(flow))


def test_the_decimal_setting_concerns_only_numbers_stored_as_text(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(book({"x": [["date", "q"], [DATES[0], 1.012], [DATES[1], "1.012"]]}))
    assert read_gauges([tmp_path / "a.xlsx"], GaugeSettings(decimal="comma"))[0].discharge.tolist() == [1.012, 1012]


def test_one_sheet_lists_the_mouths(tmp_path, caplog):
    path = tmp_path / "rivers.xlsx"
    mouths = [["Rivers"], ["name", "lon", "lat"], ["Elbe", 8.7, 53.9], ["Ems", "7,2", "53,3"]]
    series = [["name", "lon", "lat", "date", "q"], *(["Elbe", 8.7, 53.9, date, 1] for date in DATES)]
    path.write_bytes(book({"About": [["By the agency"]], "Flow": series, "Mouths": mouths}))
    assert [(each.name, each.lon, each.lat) for each in read_places(path)] == [("Elbe", 8.7, 53.9), ("Ems", 7.2, 53.3)]
    assert not caplog.text
    path.write_bytes(book({"North": mouths, "South": mouths}))
    with pytest.raises(HdPluginError, match="the sheets North, South each list places"):
        read_places(path)
