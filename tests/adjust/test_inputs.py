"""Inputs as they come: traces of rain, other grids, plain years and mixed calendars."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
import xarray as xr
from weather_files import GRID, load, rewrite

from hdplugin.demo.files import write_weather
from hdplugin.demo.upstream import dates

DAYS, JANUARY = dates("2001-01-01", "2003-01-01"), dates("2001-01", "2001-02")
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_longitude": -162.0,
    "grid_north_pole_latitude": 39.25,
}


def write(name, time, values, units, grid=GRID):
    values = np.broadcast_to(values, (len(time), *map(len, grid.values())))
    write_weather(Path(name), {"time": time, **grid}, x=(values, units))


@pytest.mark.parametrize("noise", [2e-19, 0.01])
def test_packing_noise_is_no_rain_to_bcsd(adjust, random, noise):
    model, observed = (random.gamma(1, 6, (730, 3, 4)) * (random.random((730, 3, 4)) > dry) for dry in (0.7, 0.4))
    results = []
    for zero in (0, noise):
        write("input.nc", DAYS, np.where(model, model, zero), "mm/day")
        write("reference.nc", DAYS, np.where(observed, observed, zero), "mm/day")
        results.append(adjust("bcsd").x.values)
    np.testing.assert_array_equal(*results)
    assert (results[1] == 0).mean() == pytest.approx(0.4, abs=0.03)


def test_an_arid_cell_keeps_its_water(adjust, random):
    write("input.nc", DAYS, random.gamma(2, 0.005, (730, 3, 4)), "mm/day")
    write("reference.nc", DAYS, random.gamma(2, 0.01, (730, 3, 4)), "mm/day")
    assert float(adjust("bcsd").x.mean()) == pytest.approx(0.02, rel=0.03)


def test_a_trace_does_not_become_a_flood(adjust):
    rain = np.zeros((31, 3, 4))
    rain[10] = np.array([1e-9, 0.04, 0.6, 3])
    rain[20, 0, 3] = 0.01
    write("input.nc", DAYS[:31], rain, "mm/day")
    write("reference.nc", JANUARY, 124.0, "mm/month")
    result = adjust("monthly_scaling").x.values
    np.testing.assert_array_equal(result[..., :3], rain[..., :3])
    np.testing.assert_allclose(result[[10, 20], 0, 3], [123.99, 0.01])
    assert "9 of 12 cell-months have no rain in the input, or just a trace" in adjust.warnings
    assert "up to 4 mm a day, and 74.9 % of its water" in adjust.warnings
    assert "3 of 12 cell-months are multiplied by more than 10, making days of up to 124 mm" in adjust.warnings
    np.testing.assert_allclose(adjust("monthly_scaling", dry_below=0).x.sum("time"), 124)


def test_a_limit_for_dry_days_of_temperature_is_warned_of(adjust):
    write("input.nc", DAYS[:31], 280.0, "K")
    write("reference.nc", JANUARY, 281.0, "K")
    adjust("monthly_scaling", dry_below=1)
    assert "adjust.dry_below has no effect" in adjust.warnings
    assert "raw 280, adjusted 281, reference 281" in adjust.printed


def plane(lon, lat):
    return 280 + 0.5 * np.asarray(lon) + 2 * (np.asarray(lat) - 50)


def rotated(name, time, values_at, positions):
    """On a corner of CORDEX's European grid around `GRID`. Returns its longitudes and latitudes."""
    rlon, rlat, crs = np.arange(-15, -7, 0.44), np.arange(-2, 6, 0.44), pyproj.CRS.from_cf(POLE)
    lon, lat = pyproj.Transformer.from_crs(crs, crs.source_crs, always_xy=True).transform(*np.meshgrid(rlon, rlat))
    write(name, time, values_at(lon, lat), "K", {"rlat": rlat, "rlon": rlon})
    given = {"lon": (("rlat", "rlon"), lon), "lat": (("rlat", "rlon"), lat)} if positions else {}
    rewrite(name, lambda d: d.assign(x=d.x.assign_attrs(grid_mapping="pole"), pole=((), 0, POLE)).assign_coords(given))
    return lon, lat


@pytest.mark.parametrize("positions", [True, False], ids=["with lon and lat", "with the pole alone"])
def test_bcsd_interpolates_from_a_rotated_pole(adjust, random, positions):
    weather = random.normal(0, 3, (60, 1, 1))
    rotated("input.nc", DAYS[:60], lambda lon, lat: plane(lon, lat) + weather, positions)
    grid = GRID | {"lon": [-1.0, 0, 1, 170]}
    observed = np.full((60, 3, 4), np.nan)
    observed[:, 0, 0] = 270 + weather[:, 0, 0]
    write("reference.nc", DAYS[:60], observed, "K", grid)
    result = adjust("bcsd")
    np.testing.assert_allclose(result.x[:, 0, 0], observed[:, 0, 0])
    interpolated = plane(*np.meshgrid(grid["lon"], grid["lat"])) + weather
    np.testing.assert_allclose(result.x[:, 1:, :3], interpolated[:, 1:, :3], atol=3e-3)
    assert result.x[..., 3].isnull().all()
    assert "3 of 12 cells lie outside" in adjust.warnings
    assert "grid_mapping" not in result.x.attrs


@pytest.mark.parametrize("positions", [True, False])
def test_monthly_scaling_on_a_rotated_pole(adjust, positions):
    lon, lat = rotated("input.nc", DAYS[:31], lambda *_: 275.0, positions)
    grid = {"lat": np.arange(40.0, 62), "lon": np.arange(-20.0, 20)}
    write("reference.nc", JANUARY, plane(*np.meshgrid(grid["lon"], grid["lat"])), "K", grid)
    result = adjust("monthly_scaling")
    np.testing.assert_allclose(result.x.mean("time"), plane(lon, lat), atol=1e-6)
    assert result[result.x.grid_mapping].attrs == POLE


def test_a_coarser_reference_is_interpolated_around_its_holes(adjust):
    grid = {"lat": np.arange(46.25, 56, 2.5), "lon": np.arange(1.25, 360, 2.5)}
    values = plane(*np.meshgrid((grid["lon"] + 180) % 360 - 180, grid["lat"]))
    values[:, 1] = np.nan
    write("input.nc", DAYS[:31], 275.0, "K")
    write("reference.nc", JANUARY, values, "K", grid)
    expected = plane(*np.meshgrid([-1, 0, 1, 1.25], GRID["lat"]))
    np.testing.assert_allclose(adjust("monthly_scaling").x.mean("time"), expected)
    assert "was remapped from its grid" in adjust.printed


@pytest.mark.parametrize("order", [("lat", "lon"), ("lon", "lat")])
def test_a_finer_reference_is_averaged(adjust, random, order):
    grid = {"lat": np.arange(52.25, 49.5, -0.5), "lon": np.arange(-1.375, 2.5, 0.25)}
    values = random.gamma(2, 2, (6, 16))
    write("input.nc", DAYS[:31], random.gamma(2, 2, (31, 3, 4)), "mm/day")
    rewrite("input.nc", lambda d: d.transpose("time", *order))
    write("reference.nc", JANUARY, values, "mm/day", grid)
    result = adjust("monthly_scaling").x.mean("time").transpose("lat", "lon")
    np.testing.assert_allclose(result, values.reshape(3, 2, 4, 4).mean(axis=(1, 3)), rtol=5e-3)


@pytest.mark.parametrize("attributes", [{}, {"units": "year"}])
@pytest.mark.parametrize("offset", [0, 0.5])
def test_time_in_plain_years(adjust, random, attributes, offset):
    years = np.arange(1955, 1975)
    write_weather(Path("input.nc"), {"year": years, "member": np.arange(30)}, x=(random.normal(9, 1, (20, 30)), "K"))
    write_weather(Path("reference.nc"), {"year": years}, x=(random.normal(9, 0.5, 20), "K"))
    expected = adjust("resample", fit_years=[1955, 1964])
    for name in ("input.nc", "reference.nc"):
        rewrite(name, lambda d: d.rename(year="time").assign_coords(time=("time", years + offset, attributes)))
    result = adjust("resample", fit_years=[1955, 1964])
    np.testing.assert_array_equal(result.x, expected.x)
    np.testing.assert_array_equal(result.season_year, years)
    rewrite("input.nc", lambda d: d.assign_coords(time=np.arange(20)))
    adjust.refuses("resample", "input.nc", "CF units")


@pytest.mark.parametrize(("frequency", "count"), [("YS", 12), ("MS", 144), ("D", 800)])
def test_members_of_mixed_calendars(adjust, random, frequency, count):
    values = random.normal(280, 1, (9, count)) + random.normal(0, 0.5, (9, 1))
    write_weather(Path("reference.nc"), {"year": np.arange(1950, 1962)}, x=(random.normal(280, 0.2, 12), "K"))

    def write_members(calendars):
        for number, member in enumerate(values):
            time = xr.date_range("1950", periods=count, freq=frequency, calendar=calendars[number % 3], use_cftime=True)
            xr.Dataset({"x": ("time", member, {"units": "K"})}, {"time": time}).to_netcdf(f"member{number}.nc")

    write_members(["noleap"] * 3)
    expected = adjust("resample", input="member*.nc")
    write_members(["noleap", "standard", "360_day"])
    if frequency == "D":
        adjust.refuses("resample", "calendar standard", "noleap", "cdo monmean", input="member*.nc")
    else:
        xr.testing.assert_equal(adjust("resample", input="member*.nc"), expected)
        assert load("out.nc").time.dt.calendar == "noleap"


def test_the_drizzle_of_a_desert_is_scaled_as_a_whole(adjust):
    drizzle, axes = np.full((31, 3, 4), 0.03), {"time": dates("2001-01-01", "2001-02-01"), **GRID}
    drizzle[3, 0] = 0.06
    write_weather(Path("input.nc"), axes, pr=(drizzle, "mm/day"))
    write_weather(Path("reference.nc"), axes, pr=(3 * drizzle, "mm/day"))
    np.testing.assert_allclose(adjust("monthly_scaling").pr, 3 * drizzle)
    assert not adjust.warnings
