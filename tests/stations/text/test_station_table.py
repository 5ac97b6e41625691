"""Station tables."""

import math

import pytest
from gauge_files import read, read_rows, rows

from hdplugin import HdPluginError
from hdplugin.config.gauges import GaugeSettings
from hdplugin.config.schema import Files
from hdplugin.gauges.reader import read_gauges


@pytest.mark.parametrize(
    "table",
    [
        "id,name,lon,lat,area\n0420,Köln,-1.25,51.5,1200\n7,Other,3,4,-99\n",
        "Stations\n\nMessstelle;Name;Breite;Länge;Einzugsgebiet [km²]\n420;Köln;51,5;-1,25;1.200,0\n7;Other;4;3;\n",
        "code\tname\tLatitude\tLongitude\tarea_m2\n420\tKöln\t51°30'00\" N\t1°15' W\t1.2e9\n7\tOther\t4\t3\t0\n",
        "gauge_id,name,x,y,area,start_date\n420,Köln,-1.25,51.5,1200,1950-01-01\n7,Other,3,4,NA,1960-01-01\n",
        'id,name,lon,lat,area,remark\n,,deg,deg,km2,\n420,Köln,-1.25,51.5,1200,"two\nlines"\n7,Other,3,4,,\n',
        "site_no\tstation_nm\tlat_va\tdec_lat_va\tdec_long_va\tdrain_area_va\n15s\t50s\t16s\t16s\t16s\t8s\n"
        "0420\tKöln\t513000\t51.5\t-1.25\t463.32259025\n7\tOther\t40000\t4\t3\t\n",
    ],
)
@pytest.mark.parametrize("among", [True, False])
def test_station_tables(tmp_path, table, among):
    (tmp_path / "list.txt").write_text(table)
    (tmp_path / "a.csv").write_text("station,date,q\n" + rows("0420,%Y-%m-%d,@"))
    (tmp_path / "flow_7.csv").write_text(rows("%Y-%m-%d,@"))
    paths = sorted(tmp_path.glob("*" if among else "*.csv"))
    first, second = read_gauges(paths, GaugeSettings(stations=None if among else Files(tmp_path, ("list.txt",))))
    assert (first.id, first.name, first.lon, first.lat) == ("0420", "Köln", -1.25, 51.5)
    assert first.area_km2 == pytest.approx(1200)
    assert (second.id, second.lon, math.isnan(second.area_km2)) == ("7", 3, True)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("id,lon,lat\nA,1,2\nA,1,3\n", "twice"),
        ("id,lon,lat\nA,45,120\n", "line 2: '120' is no latitude"),
        ("id,x,y\nA,4514789,5422664\n", "no longitude"),
        ("id,lon,lat\nA,1,5,52,5\n", "more cells than the header"),
        ("lon,lat\n1,2\n", "names the stations"),
        ("date,q\n2020-01-01,1\n", "is no station table"),
    ],
)
def test_bad_station_tables(tmp_path, table, cause):
    (tmp_path / "list.csv").write_text(table)
    with pytest.raises(HdPluginError, match=rf"list\.csv.*{cause}"):
        read(tmp_path, rows("%Y-%m-%d,@"), stations=Files(tmp_path, ("list.csv",)))


def test_nor_does_one_column_or_one_row_of_a_station_table(tmp_path, caplog):
    (tmp_path / "s.csv").write_text("id,lon,lat,area\nA,1,2,3\nB,1,520,3\nC,1,2,ca. 40\n")
    found = read_rows(tmp_path, "date,A,B", ["1,2", "3,4 E"], stations=Files(tmp_path, ("s.csv",)))
    assert found == {"A": [1, 3], "B": []}
    assert "s.csv, line 3: '520' is no latitude" in caplog.text
    assert "s.csv, line 4: 'ca. 40' is not a number" in caplog.text


@pytest.mark.parametrize(
    ("row", "warning"),
    [("Weser", "'Weser'"), ("Total,4,6", "'Total'"), ("#12,8,53", "'#12,8,53'"), (",8,53", "1 row without")],
)
def test_no_row_is_dropped_without_a_word(tmp_path, caplog, row, warning):
    (tmp_path / "s.csv").write_text(f"id,lon,lat\n# north\nA,1,2\n{row}\ng,3,4\nSource: the agency\n")
    read_rows(tmp_path, "date,q (m3/s)", [1], stations=Files(tmp_path, ("s.csv",)))
    assert [f"left out {warning}" in each.message for each in caplog.records] == [True]


@pytest.mark.parametrize(("row", "decimal"), [("8.71;53.02;37,720", "point"), ("8,71;53,02;37.720", "comma")])
def test_an_area_with_the_other_mark_than_the_position_is_asked_about(tmp_path, row, decimal):
    paths = [tmp_path / "stations.csv", tmp_path / "A.csv"]
    paths[0].write_text(f"id;lon;lat;area\nA;{row}\n")
    paths[1].write_text("date,q (m3/s)\n2020-01-30,7\n")
    with pytest.raises(HdPluginError, match="decimals or thousands"):
        read_gauges(paths, GaugeSettings())
    assert read_gauges(paths, GaugeSettings(decimal=decimal))[0].area_km2 == 37720
