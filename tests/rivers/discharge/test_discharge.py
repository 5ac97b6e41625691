"""Gridded discharge as river models write it: stamps, units, layouts and windows."""

import dataclasses

import numpy as np
import pytest
from river_files import AT_MOUTHS, DAYS, FLOW, LAT, LON, NETWORK, at_mouths, hours, opened, write_flow

from hdplugin.errors import HdPluginError
from hdplugin.fit.daily import DailyRun
from hdplugin.rivers.discharge.window import left_out, masked_out

ISSUED = ("time", [0.0, 1, 2], DAYS | {"standard_name": "forecast_reference_time"})
EMPTY_BOUNDS = {
    "time": ("time", [1.0, 2, 3], DAYS | {"bounds": "time_bnds"}),
    "time_bnds": ("time bnds", [[1.0, 1], [2, 2], [3, 3]], {}),
}
CONVENTIONS = {
    "HD": ({}, [24, 48]),
    "GloFAS": ({"name": "dis24"}, [0, 24]),
    "GloFAS renamed": ({"about": {"long_name": "Mean discharge in the last 24 hours"}}, [0, 24]),
    "GloFAS's new name": ({"name": "avg_dis"}, [0, 24]),
    "a mean from GRIB": ({"about": {"GRIB_stepType": "avg"}}, [0, 24]),
    "GloFAS for some days": ({"name": "dis24", "days": [1, 2, 9, 16], "flow": FLOW[[0, 1, 2, 2]]}, [0, 24]),
    "EFAS": ({"name": "dis06", "days": [0.25, 0.5, 0.75]}, [0, 6]),
    "one record of EFAS": ({"name": "dis06", "days": [0.25]}, [0, 6]),
    "LISFLOOD": ({"days": [1.25, 2.25, 3.25], "Source_Software": "Lisflood Python"}, [6, 30]),
    "reference time alone": ({"name": "dis24", "more": {"time": ISSUED}}, [0, 24]),
    "with a step": ({"name": "dis24", "more": {"time": ISSUED, "step": ("", 24, {"units": "hours"})}}, [0, 24]),
    "with valid_time": ({"name": "dis24", "more": {"time": ISSUED, "valid_time": ("time", [1, 2, 3], DAYS)}}, [0, 24]),
    "wflow with units added": ({"name": "q_river"}, [0, 24]),
    "GloFAS after cdo daymean": ({"name": "dis24", "more": EMPTY_BOUNDS}, [0, 24]),
    "EFAS averaged to days": ({"name": "dis06", "days": [0, 1, 2]}, [0, 24]),
    "GloFAS averaged to months": ({"name": "dis24", "days": [0, 31, 60]}, [0, 31 * 24]),
    "GloFAS shifted already": ({"name": "dis24", "days": [0, 1, 2], "history": "cdo shifttime,-1day a b"}, [0, 24]),
}


@pytest.mark.parametrize("model", CONVENTIONS)
def test_stamps_are_recognised_and_said(tmp_path, model):
    layout, first = CONVENTIONS[model]
    source = opened(write_flow(tmp_path / "q.nc", **layout))
    assert hours(source) == first
    assert ["the first lasts from 2024-01-01" in note for note in source.notes] == [True] * (model != "HD")
    np.testing.assert_array_equal(at_mouths(source)[:3], AT_MOUTHS[: len(source.time)])


@pytest.mark.parametrize(("stamps", "first"), [("start", [24, 48]), ("middle", [12, 36]), ("end", [0, 24])])
@pytest.mark.parametrize("name", ["flow", "dis24"])
def test_the_setting_decides(tmp_path, stamps, first, name):
    source = opened(write_flow(tmp_path / "q.nc", name), stamps=stamps)
    assert hours(source) == first
    assert f"mark the {stamps} of each record (river.stamps)" in source.notes[0]


def test_files_of_one_record_take_their_step_from_each_other(tmp_path):
    paths = [write_flow(tmp_path / f"{day}.nc", days=[day]) for day in (60, 31, 91)]
    assert hours(opened(*paths, stamps="end")) == [0, 31 * 24]


def test_bounds_win_with_a_warning(tmp_path, caplog):
    more = {"time": ("time", [1, 2, 3], DAYS | {"bounds": "b"}), "b": ("time nb", [[1, 2], [2, 3], [3, 4]], {})}
    assert hours(opened(write_flow(tmp_path / "q.nc", "dis24", more=more), stamps="end")) == [24, 48]
    assert "river.stamps has no effect" in caplog.text


def test_files_that_differ_in_their_stamps_need_the_setting(tmp_path):
    paths = write_flow(tmp_path / "a.nc", "dis24"), write_flow(tmp_path / "b.nc", days=[4, 5, 6])
    with pytest.raises(HdPluginError, match=r"b\.nc does not show.*Set river\.stamps"):
        opened(*paths)
    assert opened(*paths, stamps="end").time.day_keys.tolist() == list(range(20240101, 20240107))


def test_a_fit_takes_the_day_that_ends_at_the_stamp(tmp_path):
    flow = np.arange(1.0, 9)[:, None, None] * np.ones((4, 6))
    run = DailyRun(opened(write_flow(tmp_path / "q.nc", "dis06", np.arange(1, 9) / 4, flow=flow)), None, None)
    assert run.time.day_keys.tolist() == [20240101, 20240102]
    assert run.read(NETWORK.mouths[:1], NETWORK.mouths[:0])[0].tolist() == [[2.5, 6.5]]


def test_wflow_needs_the_setting_for_its_units(tmp_path):
    path = write_flow(tmp_path / "q.nc", "q_river", about={"units": ""}, more={"h_land": ("time lat lon", FLOW, {})})
    with pytest.raises(HdPluginError, match=r"q_river has no units.*river\.units"):
        opened(path)
    with pytest.raises(HdPluginError, match=r"river\.units: 'K' is no unit of discharge"):
        opened(path, units="K")
    source = opened(path, units="l/s")
    np.testing.assert_allclose(at_mouths(source), AT_MOUTHS / 1000)
    assert (
        hours(source) == [0, 24]
        and "in l/s (river.units)" in source.notes[1]
        and "taken from q_river" in source.notes[2]
    )


@pytest.mark.parametrize(("units", "factor"), [("ft3/s", 0.028316846592), ("kg s-1", 1e-3)])
def test_stated_units_win_with_a_warning(tmp_path, caplog, units, factor):
    source = opened(write_flow(tmp_path / "q.nc", about={"units": units}), units="m3/s")
    np.testing.assert_allclose(at_mouths(source), AT_MOUTHS * factor)
    assert "river.units has no effect" in caplog.text


def test_sign_packing_and_range_hold_on_raw_chunks(tmp_path):
    stored = (FLOW * 200).astype("u2").view("i2")
    about = {"_Unsigned": "true", "scale_factor": 0.005, "valid_max": np.uint16(310 * 200).view("i2")}
    found = at_mouths(opened(write_flow(tmp_path / "q.nc", flow=stored, about=about)))
    np.testing.assert_allclose(found, np.where(AT_MOUTHS > 310, np.nan, AT_MOUTHS))


@pytest.mark.parametrize(
    ("dimensions", "flow"),
    [
        ("lat lon time", FLOW.transpose(1, 2, 0)),
        ("lon time lat", FLOW.transpose(2, 0, 1)),
        ("number time lat lon", FLOW[None]),
        ("time level lat lon", FLOW[:, None]),
    ],
)
def test_dimensions_in_any_order(tmp_path, dimensions, flow):
    path = write_flow(tmp_path / "q.nc", more={"flow": (dimensions, flow, {"units": "m3/s"})})
    np.testing.assert_array_equal(at_mouths(opened(path)), AT_MOUTHS)


def test_a_field_with_a_scalar_time_is_one_record(tmp_path):
    more = {"time": ("", 1.0, DAYS), "dis24": ("lat lon", FLOW[0], {"units": "m3/s"})}
    source = opened(write_flow(tmp_path / "q.nc", "dis24", more=more))
    assert hours(source) == [0, 24] and at_mouths(source).tolist() == AT_MOUTHS[:1].tolist()


def test_an_ensemble_is_refused(tmp_path):
    path = write_flow(tmp_path / "q.nc", more={"flow": ("number time lat lon", [FLOW, FLOW], {"units": "m3/s"})})
    with pytest.raises(HdPluginError, match="with one member"):
        opened(path)


def test_a_window_names_the_rivers_that_it_lacks(tmp_path):
    source = opened(write_flow(tmp_path / "q.nc", flow=FLOW[:, 1::-1, 1:], lat=LAT[1::-1], lon=LON[1:] % 360))
    np.testing.assert_array_equal(at_mouths(source), np.where([True, True, False, False], AT_MOUTHS, np.nan))
    assert left_out(source, NETWORK, NETWORK.mouths[:2]) is None
    lacking = left_out(source, NETWORK)
    assert lacking.share == pytest.approx(7 / 10, rel=0.01)
    text = lacking.text()
    assert "2 of 4 mouths lie outside" in text and "about 700 m3/s" in lacking.estimate(mean_m3s=300)
    assert text.index("lat 50.050") < text.index("lat 50.150")


def test_a_basin_outside_the_models_mask_is_told_from_a_hole(tmp_path, caplog):
    flow = FLOW.copy()
    flow[:, 1, 1:3] = flow[0, 2] = flow[:, 3] = np.nan  # a lower course, a river on one day, and a river throughout
    source, network = opened(write_flow(tmp_path / "q.nc", flow=flow)), dataclasses.replace(NETWORK, land_mouths=True)
    assert masked_out(source, network, network.mouths).tolist() == [False, False, False, True]
    assert "1 mouths and sinks" in caplog.text and "lat 50.050" in caplog.text
    assert not masked_out(source, NETWORK, NETWORK.mouths).any()
    assert not masked_out(opened(write_flow(tmp_path / "q.nc", flow=flow * np.nan)), network, network.mouths).any()


def test_a_window_without_water_at_any_outlet_is_refused(tmp_path):
    source = opened(write_flow(tmp_path / "q.nc", flow=FLOW[:, :2] * np.where(LON < 0, np.nan, 1), lat=LAT[:2]))
    with pytest.raises(HdPluginError, match="its rivers leave its window before they end"):
        masked_out(source, dataclasses.replace(NETWORK, land_mouths=True), NETWORK.mouths)


def test_a_window_off_the_grid_or_unlike_the_others_is_refused(tmp_path):
    with pytest.raises(HdPluginError, match="shifted or different grid"):
        opened(write_flow(tmp_path / "q.nc", flow=FLOW[:, :2], lat=LAT[:2] + 0.05))
    part = write_flow(tmp_path / "part.nc", days=[4, 5], flow=FLOW[:, :2], lat=LAT[:2])
    with pytest.raises(HdPluginError, match=r"part\.nc: covers another window"):
        opened(write_flow(tmp_path / "q.nc"), part)


@pytest.mark.parametrize(
    ("units", "metres_a_second"), [("(kg/s)/m^2", 1e-3), ("mm", 1e-3 / 86400), ("mm/month", 1e-3 / 86400 / 31)]
)
def test_a_flux_is_discharge_only_on_a_runoff_network(tmp_path, units, metres_a_second):
    path, areas = write_flow(tmp_path / "q.nc", about={"units": units}), np.array([1e6, 2e6, 3e6, 4e6])
    with pytest.raises(HdPluginError, match=r"flow is a flux.*give it as river\.network too"):
        opened(path)
    network = dataclasses.replace(NETWORK, runoff=True, mouth_area=areas)
    np.testing.assert_allclose(at_mouths(opened(path, network=network)), AT_MOUTHS * areas * metres_a_second)


@pytest.mark.parametrize(
    "about", [{"cell_methods": "area: mean time: maximum"}, {"cell_method": "time: maximum"}, {"GRIB_stepType": "max"}]
)
def test_maxima_are_not_taken_for_means(tmp_path, about):
    with pytest.raises(HdPluginError, match="flow holds the maximum of each interval"):
        opened(write_flow(tmp_path / "q.nc", about=about))
    peak = {"peak": ("time lat lon", 2 * FLOW, {"units": "m3 s-1"} | about)}
    np.testing.assert_array_equal(at_mouths(opened(write_flow(tmp_path / "q.nc", more=peak))), AT_MOUTHS)
