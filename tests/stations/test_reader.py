"""Telling what a file holds, and real files of agencies."""

import gzip
import re

import numpy as np
import pytest
from gauge_files import FOOT3, RECORD, TABLE, book, read_named, records, zipped
from support import reference

from hdplugin import HdPluginError
from hdplugin.config.gauges import GaugeSettings
from hdplugin.gauges.reader import read_gauges
from hdplugin.stations.reader import read_columns, read_quantity


@pytest.mark.parametrize(
    ("name", "station", "pattern", "factor"),
    [
        ("ca_wsc_02GB007.csv", "02GB007", r"02GB007,1,(?P<y>\d+)/(?P<m>\d+)/(?P<d>\d+),(?P<q>[\d.]+),", 1),
        ("de_berlin_5867601.csv", "5867601", r"(?P<d>\d+)\.(?P<m>\d+)\.(?P<y>\d+);(?P<q>[\d,]+)", 1),
        ("de_gkd_bayern_15325004.csv", "15325004", r"(?P<y>\d+)-(?P<m>\d+)-(?P<d>\d+);(?P<q>[\d,]+);", 1),
        ("fr_hydroportail_F700000103_excerpt.csv", None, r'(?P<y>\d+)-(?P<m>\d+)-(?P<d>\d+)T[^,]*,"(?P<q>\d+)"', 1),
        ("no_nve_vardat_22.22.txt", None, r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)/1200 +(?P<q>[\d.]+)", 1),
        ("se_smhi_1456_excerpt.csv", "1456", r"(?P<y>\d+)-(?P<m>\d+)-(?P<d>\d+);(?P<q>[\d.]+);", 1),
        ("us_usgs_04209000.rdb", "04209000", r"USGS\t\d+\t(?P<y>\d+)-(?P<m>\d+)-(?P<d>\d+)\t(?P<q>[\d.]+)", FOOT3),
    ],
)
def test_every_value_of_real_agency_files(name, station, pattern, factor):
    path = reference("gauges") / name
    found = list(re.finditer("(?m)^" + pattern, path.read_text("latin-1")))
    (gauge,) = read_gauges([path], GaugeSettings())
    assert len(found) >= 3
    assert gauge.id == (station or path.stem)
    assert gauge.days.tolist() == [int(row["y"] + row["m"] + row["d"]) for row in found]
    np.testing.assert_allclose(gauge.discharge, [float(row["q"].replace(",", ".")) * factor for row in found], 1e-12)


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
        read_named(tmp_path, name, content)


def test_the_files_of_brazil_caravan_and_cotter(caplog):
    folder = reference("more_gauges")
    paths = [folder / name for name in ("ana_arneiroz.csv", "camelses_1414.csv", "attributes_other_camelses.csv")]
    ana, caravan = read_gauges(paths, GaugeSettings())
    assert (len(ana.days), round(ana.discharge.mean(), 3), round(caravan.discharge.mean(), 3)) == (1095, 20.767, 3.651)
    assert not caplog.text
    (cotter,) = read_gauges([folder / "pq_cotter.csv"], GaugeSettings(column="2"))
    assert (len(cotter.days), round(cotter.discharge.mean(), 2)) == (1500, 113.97)


def test_a_table_is_read_whatever_its_name_ends_with(tmp_path):
    assert records(read_named(tmp_path, "a.xlsx", TABLE)) == {"a": RECORD}


@pytest.mark.parametrize(
    ("text", "column", "units"),
    [
        ("# units: Mg N/yr\ndate,Min,Long\n2020-01-01,-1.5,2\n2021-01-01,3,4\n", None, "Mg N/yr"),
        ("year;Min (mg N/l);Long (mg N/l)\n2020;-1,5;2\n2021;3;4\n", None, "mg N/l"),
        ("month,Min,Long\n,degC,degC\n202001,-1.5,2\n202101,3,4\n", None, "degC"),
        ("river,year,t (K),n\nMin,2020,-1.5,7\nLong,2020,2,7\nMin,2021,3,7\nLong,2021,4,7\n", "t", "K"),
        (
            "id,date,variable,value,unit\nMin,2020-01,NO3,-1.5,mmol/m3\nMin,2021-01,NO3,3,mmol/m3\n"
            "Long,2020-01,NO3,2,mmol/m3\nLong,2021-01,NO3,4,mmol/m3\nLong,2020-01,Q,9,m3/s\n",
            "no3",
            "mmol/m3",
        ),
    ],
)
def test_any_quantity_comes_as_it_is_written(tmp_path, caplog, text, column, units):
    (tmp_path / "t.csv").write_text(text)
    series = read_quantity(tmp_path / "t.csv", column)
    assert [(each.station.id, each.values.tolist(), each.units) for each in series] == [
        ("Min", [-1.5, 3], units),
        ("Long", [2, 4], units),
    ]
    assert series[0].time.day_keys.tolist() == [20200101, 20210101]
    assert not caplog.text
    if column:
        with pytest.raises(HdPluginError, match="Name the right one with the setting 'variable'"):
            read_quantity(tmp_path / "t.csv")


def test_a_table_without_dates_gives_its_columns(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text(
        "Loads, by river\n# units: Mg/yr\nname;lon;lat;DIN\nElbe;8,7;53,9;1.234,5\nEms;7,2;53,3;\n", "utf-16"
    )
    assert read_quantity(path) == []
    table = read_columns(path)
    assert (table.labels, table.units) == (["name", "lon", "lat", "DIN"], "Mg/yr")
    assert table.degrees(table.roles["lat"], "lat").tolist() == [53.9, 53.3]
    np.testing.assert_array_equal(table.numbers(3), [1234.5, np.nan])
