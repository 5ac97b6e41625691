"""From the files of many stations to one record for each, and the command that shows them."""

import csv
import io
import re

import pytest
from gauge_files import (
    DAYS,
    read_rows,
    record,
)
from support import assert_refused, hdplugin

from hdplugin import HdPluginError
from hdplugin.cli import main
from hdplugin.config.gauges import GaugeSettings
from hdplugin.gauges.reader import read_gauges


def test_files_of_one_station_are_joined_if_they_agree(tmp_path):
    for name, text in {"a": "X,2020-01-30,1\nX,2020-01-31,2", "b": "X,2020-01-31,2\nX,2020-02-01,3"}.items():
        (tmp_path / name).write_text(f"id,date,q\n{text}")
    assert record(*read_gauges([tmp_path / "b", tmp_path / "a"], GaugeSettings())) == (DAYS, [1, 2, 3])
    (tmp_path / "b").write_text("id,date,q\nX,2020-01-31,2.5")
    with pytest.raises(HdPluginError, match=r"a and .*b: duplicate dates with different values .* 2020-01-31"):
        read_gauges([tmp_path / "a", tmp_path / "b"], GaugeSettings())


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("B,2020-01-01,1,m3/s\nB,2020-01-01,2,m3/s", "duplicate dates"),
        ("B,2020-01-01,1,m3/s\nB,2020-01-31,2,m3/s\nB,2020-03-01,2,m3/s", "unclear month"),
        ("B,2020-01-01,1,m3/s\nB,2020-01-02,2,l/s", "has the units m3/s, l/s"),
        ("B,2020-01-01,1,m3/s\nB,2020-01-02,<0.1,m3/s", "line 5: '<0.1' is not a number"),
        ("B,2020-01-01,1,mm/d", "catchment area is unknown"),
    ],
)
def test_one_unusable_station_does_not_sink_its_file(tmp_path, caplog, rows, cause):
    path = tmp_path / "g.csv"
    path.write_text(f"id,date,q,unit\nA,2020-01-01,1,m3/s\nA,2020-01-02,2,m3/s\n{rows}")
    good, bad = read_gauges([path], GaugeSettings())
    assert (good.discharge.tolist(), len(bad.days)) == ([1, 2], 0)
    assert cause in bad.fault
    assert f"left out the station B: {bad.fault}" in caplog.text
    path.write_text(f"id,date,q,unit\n{rows}")
    with pytest.raises(HdPluginError, match=cause.removeprefix("line 5")):
        read_gauges([path], GaugeSettings())


def test_the_command(tmp_path):
    path = tmp_path / "flow.csv"
    path.write_text('date,"=1+1","a,b"\n01/02/2020,1500,\n02/02/2020,-1,250\n')
    assert_refused(hdplugin("gauges", path), path, "ambiguous", "--date-order")
    assert_refused(hdplugin("gauges", path, "--units", "mm"), "not a unit of discharge")
    done = hdplugin("gauges", path, "--csv", "--date-order", "dmy", "--units", "l/s", "--missing", "-1")
    assert (done.returncode, done.stderr) == (0, "")
    assert list(csv.reader(io.StringIO(done.stdout))) == [
        ["station", "date", "discharge"],
        ["'=1+1", "2020-02-01", "1.5"],
        ["a,b", "2020-02-02", "0.25"],
    ]
    done = hdplugin("gauges", path, "--date-order", "dmy")
    assert re.search(r"a,b .* 2020-02-02 +2020-02-02 +1 +250 ", done.stdout)
    assert "m3/s is assumed" in done.stderr
    path.write_text("id,date,q\nKöln,2020-01-30,1\n")
    assert "Köln" in hdplugin("gauges", path, "--csv", env={"PYTHONIOENCODING": "ascii"}).stdout


def test_the_command_shows_months_and_reads_its_own_output(tmp_path, capsys):
    path = tmp_path / "g.csv"
    values = "A,2020-01-01,1.5\nA,2020-01-02,2.5\nB,2020-01,3.5\nB,2020-02,4.5\n"
    path.write_text("station,date,discharge\n" + values)
    main(["gauges", str(path), "--units", "m3/s"])
    assert re.search(r"B .* 2020-01 +2020-02 +2 monthly ", capsys.readouterr().out)
    main(["gauges", str(path), "--units", "m3/s", "--csv"])
    assert capsys.readouterr().out.splitlines() == path.read_text().splitlines()


def test_units_that_no_file_needs_are_warned_of(tmp_path, caplog):
    assert read_rows(tmp_path, "date,q (m3/s)", [1], units="m3 s-1") == {"g": [1]}
    assert not caplog.text
    assert read_rows(tmp_path, "date,q (m3/s)", [1], units="l/s") == {"g": [1]}
    assert "gauges.units (--units) serves only files that state none" in caplog.text
