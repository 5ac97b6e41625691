"""Which values of a record count: depths, missing codes and reversed flow."""

import numpy as np
import pytest
from gauge_files import DAYS, read, read_rows, record, rows

from hdplugin.config.gauges import GaugeSettings
from hdplugin.config.schema import Files
from hdplugin.files.output import add_variable, new_dataset
from hdplugin.gauges.reader import read_gauges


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
    assert read_rows(tmp_path, header, [row] * 2, units=units, stations=Files(tmp_path, ("s.csv",))) == {
        "g": [flow] * 2
    }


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


def test_finer_values_become_daily_means(tmp_path, caplog):
    hours = np.arange("2020-01-30T00", "2020-02-01T03", dtype="M8[h]")
    (gauge,) = read(tmp_path, "time,q\n" + "".join(f"{hour}:00,{n}\n" for n, hour in enumerate(hours)))
    assert record(gauge) == (DAYS[:2], [11.5, 35.5])
    assert "3 values from days of which too little is recorded" in caplog.text


def test_missing_codes_and_negative_values(tmp_path, caplog):
    (gauge,) = read(tmp_path, "# missing: -999\ndate,q (m3/s)\n" + rows("%Y-%m-%d,@", ("10", "-999", "12")))
    assert record(gauge) == (DAYS[::2], [10, 12])
    assert not caplog.text
    (gauge,) = read(tmp_path, "date,q (m3/s)\n" + rows("%Y-%m-%d,@", ("10", "-999", "-5")))
    assert record(gauge) == (DAYS[:1], [10])
    assert caplog.text.count("gauge.csv: gauge: left out 1 value below 0") == 2


@pytest.mark.parametrize("code", ["", "-999", "-9999.0", "-777"])
def test_reversed_flow_counts_in_a_days_mean(tmp_path, code):
    hours = np.datetime64("2020-01-01T00:00") + 60 * np.arange(48)
    flows = [400, -200, 299, -99] * 11 + [100, 100, 100, code]
    assert read_rows(tmp_path, "date,q", flows, hours) == {"g": [100, 100]}


def test_a_code_is_no_reversed_flow(tmp_path):
    hours = np.datetime64("2020-01-01T00:00") + 60 * np.arange(24)
    assert read_rows(tmp_path, "date,q", [5, 5, 5, -1] * 6, hours) == {"g": [5]}


def test_days_of_reversed_flow_do_not_raise_the_mean(tmp_path, caplog):
    flows = [flow for n in range(1, 11) for flow in (30, -2 * n, 12, "", 40)]
    expected = [flow for n in range(1, 11) for flow in (30, 0, max(12 - 2 * n, 0), min(52 - 2 * n, 40))]
    assert read_rows(tmp_path, "date,q (m3/s)", flows) == {"g": expected}
    assert "reversed on 10 days, which take back 13.4 %" in caplog.text


def test_a_missing_code_within_the_range_of_the_tide(tmp_path):
    hours = np.datetime64("2020-01-01T00:00") + 60 * np.arange(24)
    assert read_rows(tmp_path, "date,q", [1300, -1100] * 11 + [100, -999], hours) == {"g": [100]}
