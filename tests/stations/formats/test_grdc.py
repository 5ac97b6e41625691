"""GRDC's text files. The samples are synthetic."""

import numpy as np
import pytest
from gauge_files import GRDC, read, record, zipped

from hdplugin.config.gauges import GaugeSettings
from hdplugin.gauges.reader import read_gauges


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_grdc(tmp_path, caplog, end):
    (gauge,) = read(tmp_path, GRDC.replace("\n", end), "6900100_Q_Day.Cmd.txt", "latin-1")
    assert record(gauge) == ([18160228, 18160301], [10, 12])
    assert (gauge.id, gauge.name) == ("6900100", "ÄLVEN, BRON; ÖVRE")
    assert (gauge.lon, gauge.lat, gauge.area_km2) == (-11.5, 57.25, 1200)
    assert not caplog.text


def test_old_grdc_prefers_calculated_values_and_heeds_the_flag(tmp_path, caplog):
    head = GRDC.split("YYYY-MM-DD;")[0].replace("Latitude (DD)", "Latitude (dec. °)").replace(" of measure", "")
    body = (
        "YYYY-MM-DD;hh:mm; Original; Calculated; Flag\n2000-01-01;--:--; 1.0; -999.000; -999\n"
        "2000-01-02;--:--; 2.0; 2.5; 1\n2000-01-03;--:--; 3.0; -999.000; 99\n2000-01-04;--:--; -999.000; 4.0; 900\n"
    )
    (gauge,) = read(tmp_path, head.replace("Longitude (DD)", "Longitude (de. °)") + body, "6900100.day", "latin-1")
    assert record(gauge) == ([20000101, 20000102, 20000104], [1, 2.5, 4])
    assert (gauge.lon, gauge.lat) == (-11.5, 57.25)
    assert "1 value flagged as not recommended" in caplog.text


def test_a_truncated_grdc_file_is_noticed(tmp_path, caplog):
    read(tmp_path, GRDC.replace("# DATA", "# Data lines: 5\n# DATA"))
    assert "3 of its 5 data lines" in caplog.text


def test_a_grdc_file_without_data_does_not_stop_the_others(tmp_path, caplog):
    (tmp_path / "a.txt").write_text(GRDC.split("1816")[0])
    (tmp_path / "b.txt").write_text(GRDC)
    assert len(read_gauges(sorted(tmp_path.iterdir()), GaugeSettings())) == 1
    assert "a.txt: has no data lines" in caplog.text


MONTHLY = GRDC.split("YYYY-MM-DD;")[0].replace("DAILY DISCHARGE (Q)", "MONTHLY DISCHARGE (MQ)")
MONTHLY += "YYYY-MM-DD;hh:mm; Original; Calculated; Flag\n"


@pytest.mark.parametrize("day", ["01", "00"])
def test_the_flag_of_a_month_is_the_share_of_its_days(tmp_path, caplog, day):
    cells = ["1.000;-999.000;0", "-999.000;2.000;99", "3.000;30.000;60", "-999.000;4.000;20", "50.000;5.000;100"]
    body = "".join(f"2000-{month:02d}-{day};--:--;{row}\n" for month, row in enumerate(cells, 1))
    (gauge,) = read(tmp_path, MONTHLY + body)
    assert gauge.monthly
    assert record(gauge) == ([20000101, 20000201, 20000301, 20000501], [1, 2, 3, 5])
    assert len(caplog.records) == 1
    assert "1 value flagged as calculated from under half of the month" in caplog.text


@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize("setting", [None, "point", "comma"])
def test_three_decimals_leave_no_doubt(tmp_path, caplog, mark, setting):
    (gauge,) = read(tmp_path, GRDC.replace(".000", f"{mark}000").replace("1200.0", f"1200{mark}0"), decimal=setting)
    assert (gauge.discharge.tolist(), gauge.area_km2, gauge.river) == ([10, 12], 1200, "ÄLVEN")
    assert not caplog.text


@pytest.mark.parametrize(("period", "monthly"), [(None, False), (np.array([20000105]), True)])
def test_a_download_with_both_records_of_a_station(tmp_path, caplog, period, monthly):
    months = MONTHLY + "2000-01-01;--:--;7.000;-999.000;0\n"
    (tmp_path / "order.zip").write_bytes(zipped({"1_Q_Day.Cmd.txt": GRDC, "1_Q_Month.txt": months}))
    (gauge,) = read_gauges([tmp_path / "order.zip"], GaugeSettings(), period=period)
    assert (gauge.monthly, gauge.discharge.tolist()) == (monthly, [7] if monthly else [10, 12])
    assert f"the {'monthly' if monthly else 'daily'} one is used" in caplog.text
