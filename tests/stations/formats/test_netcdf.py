"""Station series in NetCDF. All samples here are made up."""

import netCDF4
import numpy as np
import pytest

from hdplugin import HdPluginError
from hdplugin.config.gauges import GaugeSettings
from hdplugin.files.output import add_variable, new_dataset
from hdplugin.gauges.reader import read_gauges

FLOW = np.array([[1, -999, 3], [4, 5, 6]], "f4")
SINCE = "days since 2000-02-28"


def write(path, layout, calendar="standard", units="m3 s-1"):
    with new_dataset(path) as dataset:

        def add(name, dimensions, values, **attributes):
            add_variable(dataset, name, tuple(dimensions.split()), np.array(values), **attributes)

        names = np.array(["Köln".encode("latin-1"), b"B"], "S6").view("S1").reshape(2, 6)
        add("code", "station length", names, cf_role="timeseries_id")
        add("x", "station", [7.0, 8.0], standard_name="longitude")
        add("y", "station", [50.0, 51.0], units="degrees_north")
        add("drainage_area", "station", [2e6, -99], units="m2")
        clock, time, dimensions, flow = {
            "station first": ("time", [0, 1, 2], "station time", FLOW),
            "time first": ("time", [0, 1, 2], "time station", FLOW.T),
            "own times": ("station obs", [[0, 1, 2], [0, 1, 2]], "station obs", FLOW),
            "padded": ("station obs", [[0, 2, np.nan], [0, 1, 2]], "station obs", [[1, 3, -999], FLOW[1]]),
            "contiguous": ("obs", [0, 2, 0, 1, 2], "obs", [1, 3, 4, 5, 6]),
            "indexed": ("obs", [0, 0, 1, 2, 2], "obs", [4, 1, 5, 6, 3]),
        }[layout]
        add("time", clock, time, units=SINCE, calendar=calendar)
        add("water", dimensions, np.array(flow, "f4"), units=units, _FillValue=np.float32(-999))
        add("stage", dimensions, np.array(flow, "f4"), units="m")
        if layout == "contiguous":
            add("row_size", "station", [2, 3], sample_dimension="obs")
        if layout == "indexed":
            add("owner", "obs", [1, 0, 1, 1, 0], instance_dimension="station")
    return path


@pytest.mark.parametrize("layout", ["station first", "time first", "own times", "padded", "contiguous", "indexed"])
def test_cf_layouts(tmp_path, layout):
    first, second = read_gauges([write(tmp_path / "a.nc", layout, units="l/s")], GaugeSettings())
    assert (first.id, first.lon, first.lat, first.area_km2) == ("Köln", 7, 50, 2)
    assert (first.days.tolist(), first.discharge.tolist()) == ([20000228, 20000301], [0.001, 0.003])
    assert second.discharge.tolist() == [0.004, 0.005, 0.006]
    assert np.isnan(second.area_km2)


@pytest.mark.parametrize(("calendar", "days"), [("noleap", [228, 301, 302]), ("360_day", [228, 229, 230])])
def test_dates_are_those_of_the_calendar(tmp_path, calendar, days):
    gauges = read_gauges([write(tmp_path / "a.nc", "time first", calendar)], GaugeSettings())
    assert (gauges[1].days - 20000000).tolist() == days


def test_grdc_export(tmp_path, caplog):
    with new_dataset(tmp_path / "GRDC-Daily.nc") as dataset:
        add_variable(dataset, "time", ("time",), np.arange(3), units="days since 1700-01-01")
        add_variable(dataset, "id", ("id",), np.array([6900100, 6900200]))
        add_variable(dataset, "runoff_mean", ("time", "id"), FLOW.T, units="m3/s")
        for name, values in {"geo_x": [7.0, 8.0], "geo_y": [50.0, 51.0], "area": [1200.0, -999.0]}.items():
            add_variable(dataset, name, ("id",), np.array(values))
        for name in ("river_name", "station_name"):
            dataset.createVariable(name, str, ("id",))[:] = np.array([name[:5], "other"], object)
    first, _ = read_gauges([tmp_path / "GRDC-Daily.nc"], GaugeSettings())
    assert (first.id, first.name, first.lon, first.lat, first.area_km2) == ("6900100", "river, stati", 7, 50, 1200)
    assert (first.days.tolist(), first.discharge.tolist()) == ([17000101, 17000103], [1, 3])


def test_one_station_in_scalars(tmp_path):
    with new_dataset(tmp_path / "weir.nc") as dataset:
        add_variable(dataset, "time", ("time",), np.arange(3), units=SINCE)
        add_variable(dataset, "Q", ("time",), FLOW[1], units="m3 s-1")
        add_variable(dataset, "lon", (), np.array(7.0))
        add_variable(dataset, "lat", (), np.array(50.0))
    (gauge,) = read_gauges([tmp_path / "weir.nc"], GaugeSettings())
    assert (gauge.id, gauge.lon, gauge.discharge.tolist()) == ("weir", 7, [4, 5, 6])


def test_the_choice_of_variable(tmp_path):
    path = write(tmp_path / "a.nc", "station first")
    with netCDF4.Dataset(path, "a") as dataset:
        add_variable(dataset, "other", ("station", "time"), 2 * FLOW, units="m3 s-1")
    with pytest.raises(HdPluginError, match=r"a\.nc: several could be the discharge \('water', 'other'\)"):
        read_gauges([path], GaugeSettings())
    assert read_gauges([path], GaugeSettings(column="other"))[1].discharge.tolist() == [8, 10, 12]
    with pytest.raises(HdPluginError, match="'m', which is no unit of discharge"):
        read_gauges([path], GaugeSettings(column="stage"))


def test_a_mean_stamped_at_its_end_belongs_to_its_bounds(tmp_path):
    with new_dataset(tmp_path / "q.nc") as dataset:
        add_variable(dataset, "time", ("time",), np.array([1.0, 2, 3]), units=SINCE, bounds="time_bnds")
        add_variable(dataset, "time_bnds", ("time", "nv"), np.array([[0.0, 1], [1, 2], [2, 3]]))
        add_variable(dataset, "q", ("time",), FLOW[1], units="m3 s-1")
    assert read_gauges([tmp_path / "q.nc"], GaugeSettings())[0].days.tolist() == [20000228, 20000229, 20000301]
