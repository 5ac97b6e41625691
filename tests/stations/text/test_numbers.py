"""Decimal marks: what is stated goes first, and what could mean two things is asked about."""

import math

import pytest
from gauge_files import DAYS, read, read_rows, record, rows

from hdplugin import HdPluginError
from hdplugin.config.gauges import GaugeSettings
from hdplugin.gauges.reader import read_gauges


def table(separator, cells, note=""):
    return f"{note}date{separator}q (m3/s)\n" + rows(f'%Y-%m-%d{separator}"@"', cells)


def numbers(mark):
    return [f"1{mark}234", f"2{mark}310", f"12{mark}876"]


@pytest.mark.parametrize("separator", [";", ",", "\t", " "])
@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize("stated", ["point", "comma"])
def test_the_stated_mark_goes_before_any_guess(tmp_path, caplog, separator, mark, stated):
    scale = 1 if (mark == ".") == (stated == "point") else 1000
    expected = DAYS, [1.234 * scale, 2.31 * scale, 12.876 * scale]
    assert record(*read(tmp_path, table(separator, numbers(mark)), decimal=stated)) == expected
    for_others = "comma" if stated == "point" else "point"
    own = table(separator, numbers(mark), f"# decimal: {stated}\n")
    assert record(*read(tmp_path, own, decimal=for_others)) == expected
    assert not caplog.text


@pytest.mark.parametrize(("separator", "mark"), [(";", "."), (",", ","), ("\t", ","), (" ", ",")])
def test_a_mark_against_custom_is_refused(tmp_path, separator, mark):
    with pytest.raises(HdPluginError, match=r"line 2: in '1.234' the mark may separate .*gauges\.decimal"):
        read(tmp_path, table(separator, numbers(mark)))


@pytest.mark.parametrize(("separator", "mark", "told"), [(";", ",", True), ("\t", ".", True), (",", ".", False)])
def test_a_customary_mark_is_a_decimal_one(tmp_path, caplog, separator, mark, told):
    assert record(*read(tmp_path, table(separator, numbers(mark)))) == (DAYS, [1.234, 2.31, 12.876])
    assert ("may separate decimals or thousands" in caplog.text) == told


def test_numbers_that_contradict_the_setting(tmp_path, caplog):
    assert read_rows(tmp_path, "date,q (m3/s)", [1.5, 2.25], decimal="comma") == {"g": [1.5, 2.25]}
    assert not caplog.text
    with pytest.raises(HdPluginError, match=r"line 3: '2\.5' has a decimal point, but the comma is stated"):
        read_rows(tmp_path, "date,q (m3/s)", [1.234, 2.5], decimal="comma")
    flows = [1.234, 0.1, 0.2, 0.3, 0.4, 0.5]
    assert read_rows(tmp_path, "date,q (m3/s)", flows, decimal="comma") == {"g": flows}
    assert "all are read with the point" in caplog.text


@pytest.mark.parametrize(
    "files",
    [
        {"g": "date;q\n2020-01-30;1,5\n", "s": "id;lon;lat;area\ng;8,5;53,5;1.200\n"},
        {"g": "date,q\n2020-01-30,1\n", "s": 'id,lon,lat,area\ng,"8,5","53,5",1.200\n'},
        {"g": "id;area;date;q\ng;1.200;2020-01-30;1,5\n"},
        {"g": "lon;8;9\narea;1.200;1.200\ndate;g;h\n2020-01-30;1,5;2\n"},
        {"g": "# Einzugsgebiet: 1.200 km²\ndate;q\n2020-01-30;1,5\n"},
    ],
)
def test_areas_are_held_to_the_same(tmp_path, caplog, files):
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    paths = sorted(tmp_path.iterdir())
    assert read_gauges(paths, GaugeSettings(decimal="comma"))[0].area_km2 == 1200
    try:
        assert math.isnan(read_gauges(paths, GaugeSettings())[0].area_km2)
        said = caplog.text
    except HdPluginError as error:
        said = str(error)
    assert "in '1.200' the mark may separate" in said
