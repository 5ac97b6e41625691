"""Archives, workbooks, JSON and IMGW's tables. All samples written here are made up."""

import datetime
import gzip
import io
import json
import random
import zipfile

import numpy as np
import openpyxl
import pytest
from support import reference

from hdplugin import HdPluginError
from hdplugin.config.gauges import GaugeSettings
from hdplugin.files.output import add_variable, new_dataset
from hdplugin.gauges.reader import read_gauges
from hdplugin.stations.formats import archive, workbook
from hdplugin.stations.reader import read_file

FOOT3 = 0.028316846592
TABLE = "date,q (m3/s)\n2020-01-30,1.5\n2020-01-31,2\n"
RECORD = {20200130: 1.5, 20200131: 2}
DATES = datetime.datetime(2020, 1, 30), datetime.datetime(2020, 1, 30, 23, 59, 59, 999000)
SHEET = [["Flow at the weir"], [], ["Date", "Q (m³/s)"], [DATES[0], 1.5], [DATES[1], 2]]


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


def read(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_gauges([folder / name], GaugeSettings())


def records(gauges):
    return {
        gauge.id: dict(zip(gauge.days.tolist(), gauge.discharge.round(9).tolist(), strict=True)) for gauge in gauges
    }


def test_an_archive_of_every_kind_of_file(tmp_path, caplog):
    with new_dataset(tmp_path / "n.nc") as dataset:
        add_variable(dataset, "time", ("time",), np.array([0.0, 1.0]), units="days since 2020-01-30")
        add_variable(dataset, "q", ("time",), np.array([1.5, 2]), units="m3/s")
    members = {
        "data/a.csv": TABLE,
        "data/b.csv.gz": gzip.compress(TABLE.encode()),
        "inner.zip": zipped({"../c.txt": TABLE}),
        "d.xlsx": book({"Tabelle1": SHEET}),
        "e.nc": (tmp_path / "n.nc").read_bytes(),
        "stations.csv": "id,lon,lat\na,1,2\n",
        "areas.csv": "id,area\na,30\n",
        "README.txt": "Thank you for your order.",
        "__MACOSX/data/._a.csv": b"\0\5",
    }
    gauges = read(tmp_path, "order.zip", zipped(members))
    assert records(gauges) == dict.fromkeys("abcde", RECORD)
    assert [(gauge.lon, gauge.area_km2) for gauge in gauges if gauge.id == "a"] == [(1, 30)]
    assert len(caplog.records) == 1
    assert "order.zip/README.txt" in caplog.text


def test_a_bad_member_is_left_out_for_gauges_but_never_for_mouths(tmp_path, caplog):
    content = zipped({"a.csv": TABLE, "b.csv": TABLE.replace("01-31", "02-31")})
    assert records(read(tmp_path, "x.zip", content)) == {"a": RECORD}
    assert "x.zip/b.csv, line 3" in caplog.text
    with pytest.raises(HdPluginError, match=r"x\.zip/b\.csv, line 3"):
        read_file(tmp_path / "x.zip", GaugeSettings(), mouths=True)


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
    assert records(read(tmp_path, "weir.xlsx", book(sheets))) == expected


def nested(depth):
    return zipped({"in.zip": nested(depth - 1)} if depth else {"a.csv": TABLE})


def with_password():
    raw = bytearray(zipped({"a.csv": TABLE}))
    raw[raw.index(b"PK\1\2") + 8] |= 1
    return bytes(raw)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("x.zip", zipped({"a.csv": TABLE})[:-30], "damaged archive"),
        ("x.zip", "<html>Not found</html>", "is a web page"),
        ("x.csv.gz", gzip.compress(TABLE.encode())[:-9], "damaged archive"),
        ("x.zip", zipped({}), "holds no table"),
        ("x.zip", nested(3), "limit of 3 archives within each other"),
        ("x.zip", with_password(), "needs a password"),
        ("x.xlsx", zipped({"xl/workbook.xml": "<"}), "damaged workbook"),
        ("x.xlsx", book({"x": [["date", "q"], [43860, 1]]}), "spreadsheet's day numbers"),
        ("x.xls", b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as .xlsx"),
        ("x.ods", zipped({"mimetype": "", "content.xml": ""}), "Save it as .xlsx"),
        ("x.tar", bytes(257) + b"ustar", "is a tar archive"),
        ("x.csv", b"PAR1\0\5", "is a Parquet table"),
        ("x.zip", b"%PDF-1.7\0", "is a PDF document"),
        ("x.txt", '<?xml version="1.0"?>\n<a>2020-01-30</a>', "is XML"),
        ("x.docx", zipped({"word/document.xml": ""}), "is a Word document"),
        ("x.json", '{"data": [\n{"date": "2020-01-30", "q": 1},\n{"date": "2020-01-31", "q": 2}]}', "is JSON"),
        ("x.txt", '[\n["2020-01-30", 1],\n["2020-01-31", 2]\n]', "is JSON"),
        ("x.json", "[1, 2]", "is JSON"),
        ("x.json", '{"value": {"timeSeries": [{"sourceInfo"', "JSON that is damaged"),
        ("x.json", "[" * 100_000, "nested too deeply"),
        ("x.json", '{"value": {"timeSeries": []}}', "no mean discharge"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals(tmp_path, name, content, cause):
    with pytest.raises(HdPluginError, match=f"{name}.*{cause}"):
        read(tmp_path, name, content)


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (archive, "MAX_BYTES", zipped({"a.csv": TABLE * 9})),
        (archive, "MAX_BYTES", gzip.compress(TABLE.encode() * 9)),
        (archive, "MAX_UNPACKED", zipped(dict.fromkeys("abcdefg", TABLE))),
        (archive, "MAX_MEMBERS", zipped(dict.fromkeys(map(str, range(101)), ""))),
        (workbook, "MAX_CELLS", book({"x": [[1, 2]] * 51})),
    ],
    ids=range(5),
)
def test_limits(tmp_path, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 100)
    with pytest.raises(HdPluginError, match="limit of 100 "):
        read(tmp_path, "big", content)


@pytest.mark.parametrize("whole", [zipped({"a.csv": TABLE}), book({"a": SHEET})], ids=["zip", "workbook"])
def test_damage_gives_an_error_or_the_true_values(tmp_path, whole):
    chance, refused = random.Random(0), 0
    for _ in range(60):
        damaged = bytearray(whole)
        damaged[chance.randrange(len(whole))] ^= 1 << chance.randrange(8)
        try:
            assert list(records(read(tmp_path, "a.zip", bytes(damaged))).values()) == [RECORD]
        except HdPluginError:
            refused += 1
    assert refused > 10


def waterml(site, parameter, statistic, values):
    rows = [{"value": value, "dateTime": f"2020-01-{30 + n}T00:00:00.000"} for n, value in enumerate(values)]
    return {
        "sourceInfo": {
            "siteCode": [{"value": site}],
            "geoLocation": {"geogLocation": {"longitude": -75, "latitude": 39}},
        },
        "variable": {
            "variableCode": [{"value": parameter}],
            "unit": {"unitCode": "ft3/s"},
            "options": {"option": [{"name": "Statistic", "optionCode": statistic}]},
            "noDataValue": -999999.0,
        },
        "values": [{"value": rows}],
    }


def test_waterml_gives_each_stations_mean_discharge(tmp_path, caplog):
    entries = [
        ("01", "00060", "00001", ["9", "9"]),
        ("01", "00060", "00003", ["100", "-999999"]),
        ("02", "00065", "00003", ["3"]),
    ]
    gauges = read(tmp_path, "dv", json.dumps({"value": {"timeSeries": [waterml(*each) for each in entries]}}, indent=1))
    assert records(gauges) == {"01": {20200130: pytest.approx(100 * FOOT3)}, "02": {}}
    assert (gauges[0].lon, gauges[0].lat) == (-75, 39)
    assert [record.message.count("02 has no mean discharge") for record in caplog.records] == [1]


def test_geojson_of_the_usgs(tmp_path, caplog):
    common = {
        "monitoring_location_id": "USGS-01",
        "parameter_code": "00060",
        "statistic_id": "00003",
        "unit_of_measure": "ft^3/s",
    }
    rows = {"2020-01-31": "200", "2020-01-29": None, "2020-01-30": "100"}
    features = [{"properties": common | {"time": day, "value": value}, "geometry": None} for day, value in rows.items()]
    (gauge,) = read(tmp_path, "daily.json", json.dumps({"features": features, "links": [{"rel": "next"}]}))
    assert (gauge.id, gauge.days.tolist()) == ("01", [20200130, 20200131])
    assert gauge.discharge == pytest.approx([100 * FOOT3, 200 * FOOT3])
    assert "one page of a longer answer" in caplog.text


@pytest.mark.parametrize(
    "form",
    [
        '" 150000010","ŁĄKA","Wda (2)","2022","{}","{}",78,{},99.9,"{}"',
        '"150000010,ŁĄKA,""Wda (2)"",2022,{},{},78,{},99.9,{}"',
        "Title\n150000010\tŁĄKA\tWda\t2022\t{}\t{}\t78\t{}\t\t{}\t",
        "150000010;ŁĄKA;Wda (2);2022;{};{};78;{};;{}",
    ],
)
@pytest.mark.parametrize("encoding", ["cp1250", "utf-8"])
def test_hydrological_years_of_imgw(tmp_path, caplog, form, encoding):
    rows = [("02", "30", "99999.999", "12"), ("02", "31", ".500", "12"), ("03", "01", "2.000", "1")]
    (gauge,) = read(tmp_path, "codz.csv", "\r\n".join(form.format(*row) for row in rows).encode(encoding))
    assert records([gauge]) == {"150000010": {20211231: 0.5, 20220101: 2}}
    assert gauge.name == "ŁĄKA"
    assert not caplog.text
    with pytest.raises(HdPluginError, match=r"line .: the month 1 of a hydrological year"):
        read(tmp_path, "codz.csv", form.format("01", "01", "1.0", "1"))


@pytest.mark.parametrize(
    ("name", "station", "first", "mean"),
    [
        ("caravan_two_basins.nc", "camels_01022500", 19810101, 16.87),
        ("pl_imgw_codz_2022_01.zip", "149180020", 20211101, 11.864),
        ("us_usgs_dv.json", "01491000", 20200214, (466 + 362) / 2 * FOOT3),
    ],
)
def test_real_files(name, station, first, mean):
    (gauge,) = (each for each in read_gauges([reference("gauges") / name], GaugeSettings()) if each.id == station)
    assert (gauge.days[0], gauge.discharge.mean()) == (first, pytest.approx(mean, rel=2e-4))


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
    (gauge,) = read(tmp_path, "weir.xlsx", book(sheets))
    assert (gauge.id, gauge.days[0], gauge.discharge[0]) == ("weir", 20200130, pytest.approx(flow))


def test_a_new_year_shows_calendar_years_whatever_the_notes_say(tmp_path):
    (gauge,) = read(tmp_path, "g.csv", "# Water year 2020\nyear,month,day,q\n2019,12,31,1\n2020,1,1,2\n")
    assert gauge.days.tolist() == [20191231, 20200101]
