"""Which values of a record count: depths, flags, reversed flow, spikes, and stations that cannot be used."""

import numpy as np
import pytest

from hdplugin import HdPluginError
from hdplugin.config.gauges import GaugeSettings
from hdplugin.config.schema import Files
from hdplugin.files.output import add_variable, new_dataset
from hdplugin.gauges.reader import read_gauges

DATES = np.datetime64("2020-01-01") + np.arange(1000)


def read(folder, header, rows, dates=DATES, period=None, **hints):
    (folder / "g.csv").write_text("\n".join([header, *(f"{day},{row}" for day, row in zip(dates, rows, strict=False))]))
    gauges = read_gauges([folder / "g.csv"], GaugeSettings(**hints), period=period)
    return {gauge.id: pytest.approx(gauge.discharge.tolist()) for gauge in gauges}


@pytest.mark.parametrize(
    ("header", "row", "units", "flow"),
    [
        ("date,Q (mm/d)", "2", None, 20),
        ("date,precipitation (mm/d),tair,streamflow_mm_day", "7,7,2", None, 20),
        ("date,P,Qmm", "7,2", None, 20),
        ("# Precipitation in mm/h\n# Runoff in mm per day\ndate,value", "2", None, 20),
        ("date,value\n,mm d-1", "2", None, 20),
        ("date,value,unit", "2,mm/day", None, 20),
        ("date,q (l/s/km²)", "10", None, 8.64),
        ("date,streamflow", "2", "mm/d", 20),
        ("# All data are in mm/day\ndate,q", "2", None, 20),
        ("# Precipitation (mm/d) and discharge\ndate,q", "2", None, 2),
        ("# Precipitation in mm/d\ndate,q", "2", None, 2),
    ],
)
def test_a_depth_is_taken_over_the_area(tmp_path, header, row, units, flow):
    (tmp_path / "s.csv").write_text("id,area_km2\ng,864\n")
    assert read(tmp_path, header, [row] * 2, units=units, stations=Files(tmp_path, ("s.csv",))) == {"g": [flow] * 2}


@pytest.mark.parametrize(
    ("own", "overall"),
    [
        ({"unit": "mm/d"}, ""),
        ({}, "total_precipitation: Total precipitation [mm]\nstreamflow: Observed streamflow [mm/d]\nt: [°C]"),
        ({}, "mm/d"),
    ],
)
def test_netcdf_in_depths_with_flags(tmp_path, caplog, own, overall):
    with new_dataset(tmp_path / "g.nc") as dataset:
        dataset.Units = overall
        add_variable(dataset, "time", ("time",), np.arange(3.0), units="days since 2020-01-30")
        add_variable(dataset, "area", ("station",), np.array([864, np.nan]))
        add_variable(
            dataset, "streamflow", ("station", "time"), np.array([[1.0, 2, 3]] * 2), ancillary_variables="qc", **own
        )
        flags = {"flag_values": np.array([1, 2, 4], "i1"), "flag_meanings": "good estimated bad_data"}
        add_variable(dataset, "qc", ("station", "time"), np.array([[1, 4, 2], [1, 1, 1]], "i1"), **flags)
    first, second = read_gauges([tmp_path / "g.nc"], GaugeSettings())
    assert first.discharge == pytest.approx([10, 30])
    assert "catchment area is unknown" in second.fault
    assert "1 value flagged as bad_data" in caplog.text


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("date,q,qualification", "Bonne", "Douteuse"),
        ("date,q,Statut,Qualification", "12,20", "16,12"),
        ("date,q,Quality", "not suspect", "Suspect (ice)"),
        ("date,q,Kvalitet", "Y", "R"),
        ("date,q,remarks", "bad weather", "erroneous"),
        ("# Flags: E = estimated, X = unreliable value\ndate,q,flag", "E", "X"),
        ("#   A  Approved\n#   3  Value is invalid.\ndate,q,q_cd", "A", "3"),
        ("", "ok", "bad"),
        ("date,q,QAQC", "pass", "reject"),
        ("date,q,code", "ok", "bad"),
        ("date,q,comment", "bad weather", "Sensor failure"),
        ("date,q,dataQuality", "good", "bad (ice)"),
        ("date,q,is_valid", "1", "0"),
        ("date,q,suspect", "False", "True"),
        ("date,q,level,level_flag,q_flag", "7,bad,good", "7,good,bad"),
        ("date,q,flag,level,flag", "good,7,bad", "bad,7,good"),
    ],
)
def test_values_flagged_as_bad_are_left_out_and_counted(tmp_path, caplog, header, good, bad):
    assert read(tmp_path, header, [f"1,{good}", f"200,{bad}", f",{bad}", f"3,{good}"]) == {"g": [1, 3]}
    assert "left out 1 value flagged as" in caplog.text


def test_a_long_table_may_give_the_area_in_any_row(tmp_path):
    assert read(tmp_path, "date,id,area,q (mm/d)", ["A,#DIV/0!,1", "A,,2", "A,864,3"]) == {"A": [10, 20, 30]}


def test_a_flag_belongs_to_its_station(tmp_path):
    assert read(tmp_path, "date,A,B,A_flag,B_flag", ["1,2,bad,good", "3,4,good,good"]) == {"A": [3], "B": [2, 4]}
    rows, dates = ["A,1,bad", "B,2,", "A,3,", "B,4,"], np.repeat(DATES, 2)
    assert read(tmp_path, "date,station,q,flag", rows, dates) == {"A": [3], "B": [2, 4]}


@pytest.mark.parametrize("code", ["", "-999", "-9999.0", "-777"])
def test_reversed_flow_counts_in_a_days_mean(tmp_path, code):
    hours = np.datetime64("2020-01-01T00:00") + 60 * np.arange(48)
    flows = [400, -200, 299, -99] * 11 + [100, 100, 100, code]
    assert read(tmp_path, "date,q", flows, hours) == {"g": [100, 100]}


def test_a_code_is_no_reversed_flow(tmp_path):
    hours = np.datetime64("2020-01-01T00:00") + 60 * np.arange(24)
    assert read(tmp_path, "date,q", [5, 5, 5, -1] * 6, hours) == {"g": [5]}


def test_spikes_are_named_where_they_count(tmp_path, caplog):
    flow = np.exp(np.random.default_rng(0).normal(0, 0.7, 1000))
    read(tmp_path, "date,q (m3/s)", flow)
    assert not caplog.text
    flow[[40, 41, 42]] = 100, 900, 500
    assert read(tmp_path, "date,q (m3/s)", flow) == {"g": flow.tolist()}
    assert f"{1500 / flow.sum():.0%}".replace("%", " % of its volume is in 3 spikes") in caplog.text
    assert "900 m3/s on 2020-02-11" in caplog.text
    caplog.clear()
    read(tmp_path, "date,q (m3/s)", flow, period=np.arange(20210101, 20230101))
    assert not caplog.text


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


def test_nor_does_one_column_or_one_row_of_a_station_table(tmp_path, caplog):
    (tmp_path / "s.csv").write_text("id,lon,lat,area\nA,1,2,3\nB,1,520,3\nC,1,2,ca. 40\n")
    found = read(tmp_path, "date,A,B", ["1,2", "3,4 E"], stations=Files(tmp_path, ("s.csv",)))
    assert found == {"A": [1, 3], "B": []}
    assert "s.csv, line 3: '520' is no latitude" in caplog.text
    assert "s.csv, line 4: 'ca. 40' is not a number" in caplog.text


def test_days_of_reversed_flow_do_not_raise_the_mean(tmp_path, caplog):
    flows = [flow for n in range(1, 11) for flow in (30, -2 * n, 12, "", 40)]
    expected = [flow for n in range(1, 11) for flow in (30, 0, max(12 - 2 * n, 0), min(52 - 2 * n, 40))]
    assert read(tmp_path, "date,q (m3/s)", flows) == {"g": expected}
    assert "reversed on 10 days, which take back 13.4 %" in caplog.text


def test_a_missing_code_within_the_range_of_the_tide(tmp_path):
    hours = np.datetime64("2020-01-01T00:00") + 60 * np.arange(24)
    assert read(tmp_path, "date,q", [1300, -1100] * 11 + [100, -999], hours) == {"g": [100]}
