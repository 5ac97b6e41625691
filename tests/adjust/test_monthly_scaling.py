from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import program, run
from weather_files import GRID, load, rewrite

from hdplugin.adjust.monthly_scaling.scaling import scale
from hdplugin.demo.files import write_weather
from hdplugin.demo.upstream import dates

METHOD = "monthly_scaling"
DAYS, MONTHS = dates("2000-01-01", "2000-05-01"), dates("2000-01", "2000-05")
LENGTHS = np.array([31, 29, 31, 30])[:, None, None]


def write(name, time, values, units, variable="pr", grid=GRID, calendar="standard", **others):
    values = np.broadcast_to(values, (len(time), *map(len, grid.values())))
    write_weather(Path(name), {"time": time, **grid}, calendar, **{variable: (values, units)}, **others)
    return values


def monthly(field):
    return field.resample(time="MS").mean().transpose("time", "lat", "lon").values


@pytest.fixture
def rain(adjust, random):
    """The input and the reference in mm/day."""
    return (
        write("input.nc", DAYS, random.gamma(0.7, 3, (121, 3, 4)), "mm/day"),
        write("reference.nc", MONTHS, random.uniform(1, 4, (4, 3, 4)), "mm/day"),
    )


@pytest.mark.parametrize("hours", [24, 3])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_means_and_wet_days_meet_the_reference(adjust, random, small_blocks, hours, dtype):
    time = dates("2000-01-01T00", "2000-05-01T00")[::hours]
    wet = np.repeat(random.random((121, 3, 4)) < 0.5, 24 // hours, axis=0)
    write("input.nc", time, (wet * random.gamma(0.7, 3e-5, wet.shape)).astype(dtype), "kg m-2 s-1")
    totals, counts = random.uniform(20, 150, (4, 3, 4)), random.integers(1, 22, (4, 3, 4))
    write("reference.nc", MONTHS, totals, "mm/month", "pre", wet=(counts, "days"))
    result = adjust(METHOD, variable="pr").pr
    assert result.dtype == dtype
    np.testing.assert_allclose(monthly(result.astype(float)) * LENGTHS * 86400, totals, rtol=1e-7)
    had, has = (np.rint(monthly(f.resample(time="D").sum() > 0) * LENGTHS) for f in (load("input.nc").pr, result))
    np.testing.assert_array_equal(has, np.minimum(had, counts))
    assert f"{(had < counts).sum()} of 48 cell-months have fewer wet days" in adjust.warnings


def test_the_weakest_days_go_first():
    days = np.array([[1.0, 0, 3, 3, 0, 0, 2, 2]] * 4)
    result = scale(days, np.array([2.5, 2.5, 11 / 8, np.nan]), np.array([2, 0, np.nan, 1]), 2)
    np.testing.assert_allclose(result, [[0, 0, 6, 6, 0, 0, 4, 4], [0, 0, 10, 10, 0, 0, 0, 0], days[0], days[0]])


def test_temperature_is_shifted_across_units(adjust, random):
    raw = write("input.nc", DAYS, random.normal(280, 5, (121, 3, 4)), "K", "tas")
    observed = write("reference.nc", MONTHS, random.normal(3, 5, (4, 3, 4)), "degrees Celsius", "tmp")
    result = adjust(METHOD, variable="tas").tas
    np.testing.assert_allclose(monthly(result), observed + 273.15, atol=1e-10, rtol=0)
    np.testing.assert_allclose(np.diff(result[:31], axis=0), np.diff(raw[:31], axis=0), atol=1e-10)
    assert result.units == "K"


LAYOUTS = {
    "south first": lambda d: d.sortby("lat"),
    "0 to 360": lambda d: d.assign_coords(lon=d.lon % 360).sortby("lon"),
    "time last": lambda d: d.transpose("lon", "lat", "time"),
    "other names": lambda d: d.rename(lat="latitude", lon="longitude", time="valid_time"),
    "one level": lambda d: d.expand_dims(height=[2.0], axis=1),
    "one member": lambda d: d.expand_dims(number=[0]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", ["input.nc", "reference.nc"])
def test_layouts_give_the_same_values(adjust, rain, small_blocks, name, layout):
    expected = adjust(METHOD)
    rewrite(name, LAYOUTS[layout])
    xr.testing.assert_allclose(
        adjust(METHOD).pr, (LAYOUTS[layout](expected[["pr"]]) if name == "input.nc" else expected).pr
    )


def test_packed_classic_input_and_a_larger_daily_reference(adjust, rain, random):
    packing = {"dtype": "i2", "scale_factor": 1e-3, "add_offset": 30, "_FillValue": -32767}
    rewrite("input.nc", lambda d: d, encoding={"pr": packing}, format="NETCDF3_CLASSIC")
    grid = {"lat": np.arange(45.0, 55), "lon": np.arange(360.0)}
    write("reference.nc", DAYS, random.gamma(1, 90, (121, 10, 360)), "mm", "rr", grid)
    expected = monthly(load("reference.nc").rr.sel(lat=GRID["lat"], lon=[359, 0, 1, 2]))
    np.testing.assert_allclose(monthly(adjust(METHOD).pr), expected, rtol=1e-6)


def test_bounds_place_records_that_are_stamped_at_their_end(adjust, rain):
    edges = dates("2000-01", "2000-06").astype("datetime64[ns]")
    reference = load("reference.nc").assign_coords(time=("time", edges[1:], {"bounds": "time_bnds"}))
    reference["time_bnds"] = ("time", "nb"), np.stack([edges[:-1], edges[1:]], axis=1)
    reference.to_netcdf("reference.nc", encoding={"time": {"units": "days since 1990-01-01"}})
    np.testing.assert_allclose(monthly(adjust(METHOD).pr), rain[1])


@pytest.mark.filterwarnings("ignore:Variable time has datetime type")
@pytest.mark.parametrize("calendar", ["proleptic_gregorian", "noleap"])
@pytest.mark.parametrize("stale", [False, True])
def test_bounds_with_units_of_their_own(adjust, rain, calendar, stale):
    stamps = xr.date_range("2000-01" if stale else "2000-02", periods=4, freq="MS", calendar=calendar)
    edges = xr.date_range("1990-01" if stale else "2000-01", periods=5, freq="MS", calendar=calendar).values
    reference = load("reference.nc").assign_coords(time=("time", stamps.values, {"bounds": "time_bnds"}))
    reference.assign(time_bnds=(("time", "nb"), np.stack([edges[:-1], edges[1:]], axis=1))).to_netcdf("reference.nc")
    np.testing.assert_allclose(monthly(adjust(METHOD).pr), rain[1])


def test_other_calendars_pair_by_month(adjust, rain):
    write("input.nc", np.arange(120), rain[0][:120], "mm/day", calendar="360_day")
    result = adjust(METHOD)
    np.testing.assert_allclose(result.pr.values.reshape(4, 30, 3, 4).mean(axis=1), rain[1])
    assert result.time.dt.calendar == "360_day"
    assert "4 months are paired by year and month" in adjust.warnings


def test_what_cannot_be_adjusted_stays_and_is_counted(adjust, rain):
    raw, observed = rain[0][:-3].copy(), rain[1].copy()
    raw[3, 0, 0], raw[:31, 0, 1] = np.nan, 0
    observed[0, 1, :2], observed[1] = (np.nan, -99), np.nan
    write("input.nc", DAYS[:-3], raw, "mm/day")
    write("reference.nc", MONTHS, observed, "mm/day")
    result = adjust(METHOD).pr.values
    for same in (np.s_[:31, :2, :2], np.s_[31:60], np.s_[91:]):
        np.testing.assert_array_equal(result[same], raw[same])
    for text in (
        "1 of 4 months are incomplete",
        "1 of 4 months have no reference",
        "2 of 24 cell-months have no reference",
        "1 of 24 cell-months have missing values",
        "1 of 24 cell-months have no rain",
    ):
        assert text in adjust.warnings


def test_months_absent_from_the_reference_stay(adjust, rain):
    write("reference.nc", MONTHS[::2], rain[1][::2] * 31, "mm")
    result = adjust(METHOD).pr
    np.testing.assert_allclose(monthly(result)[::2], rain[1][::2])
    np.testing.assert_array_equal(result[31:60], rain[0][31:60])


def test_sources_fill_the_record_and_a_rerun_updates_what_changed(adjust, rain, random):
    keys = {"input": ["input.nc", "recent.nc"], "reference": ["reference.nc", "guess.nc"]}
    recent = random.gamma(0.7, 3e-5, (91, 3, 4))
    write("input.nc", DAYS[:70], rain[0][:70], "mm/day")
    write("recent.nc", DAYS[31:100], recent[:69], "kg m-2 s-1")
    write("reference.nc", MONTHS[:1], rain[1][:1], "mm/day")
    write("guess.nc", MONTHS[:3], 5.0, "mm/day")
    first = adjust(METHOD, **keys)
    assert first.input_source.values.tolist() == ["input.nc", "input.nc", "recent.nc", "recent.nc"]
    assert first.reference_source.values.tolist() == ["reference.nc", "guess.nc", "guess.nc", "none"]
    np.testing.assert_allclose(first.pr[91:], recent[60:69] * 86400)

    written = adjust.output.stat().st_mtime_ns
    adjust(METHOD, **keys)
    assert "0 of 4 months written" in adjust.printed
    assert adjust.output.stat().st_mtime_ns == written

    write("recent.nc", dates("2000-02-01", "2000-05-02"), recent, "kg m-2 s-1")
    write("reference.nc", MONTHS[:2], rain[1][:2], "mm/day")
    updated = adjust(METHOD, **keys)
    assert "3 of 5 months written, 2 unchanged" in adjust.printed
    adjust.output.unlink()
    xr.testing.assert_identical(updated, adjust(METHOD, **keys))


def test_a_rerun_notices_one_value_and_a_shorter_record(adjust, rain):
    adjust(METHOD)
    raw = rain[0].copy()
    raw[40, 1, 1] += 1
    write("input.nc", DAYS, raw, "mm/day")
    adjust(METHOD)
    assert "1 of 4 months written" in adjust.printed
    for part in (slice(0, 110), slice(31, 121)):
        write("input.nc", DAYS[part], raw[part], "mm/day")
        np.testing.assert_array_equal(adjust(METHOD).time, DAYS[part])


def test_a_month_split_over_listed_files_is_joined(adjust, rain):
    write("a.nc", DAYS[:45], rain[0][:45], "mm/day")
    write("b.nc", DAYS[45:], rain[0][45:], "mm/day")
    xr.testing.assert_equal(adjust(METHOD).pr, (joined := adjust(METHOD, input=["a.nc", "b.nc"])).pr)
    assert joined.input_source[1] == "a.nc, b.nc"


def test_cdo_reads_the_output(adjust, rain):
    adjust(METHOD)
    done = run([program("cdo"), "-s", "outputf,%.12g", "-monmean", "-selname,pr", "out.nc"])
    np.testing.assert_allclose(np.array(done.stdout.split(), float), rain[1].ravel())


def test_units_that_cannot_be_true_are_named(adjust, rain):
    write("reference.nc", MONTHS, rain[1] * 30, "mm/day")
    adjust(METHOD)
    assert "Check that their units attributes are true" in adjust.warnings


@pytest.mark.parametrize(
    ("name", "change", "phrase"),
    [
        ("reference.nc", {"units": "K"}, "cannot be converted"),
        ("reference.nc", {"units": ""}, "no units"),
        ("reference.nc", {"units": "m"}, "per day (as in ERA5) or per month"),
        ("reference.nc", {"grid": GRID | {"lat": [12.5, 11.5, 10.5]}}, "lies outside"),
        ("reference.nc", {"time": MONTHS + np.timedelta64(24, "M")}, "does not overlap"),
        ("reference.nc", {"time": MONTHS[[0, 1, 1, 2]]}, "overlap in time"),
        ("reference.nc", {"time": DAYS[::7]}, "every 7 days"),
        ("reference.nc", {"values": np.nan}, "no value in any cell"),
        ("input.nc", {}, "not a daily or sub-daily"),
        ("input.nc", {"time": DAYS, "units": "W m-2"}, "neither temperature nor precipitation"),
        ("input.nc", {"time": DAYS, "values": -2.0}, "no precipitation"),
        ("input.nc", {"time": DAYS, "variable": "tp"}, "no variable pr"),
        ("input.nc", {"time": DAYS, "grid": {"level": [1, 2], **GRID}}, "cannot be placed"),
        ("input.nc", {"time": DAYS, "grid": {"member": [1, 2], **GRID}}, "Select one series"),
    ],
)
def test_bad_input_leaves_the_earlier_output(adjust, rain, name, change, phrase):
    adjust(METHOD)
    write(name, **{"time": MONTHS, "values": 2.0, "units": "mm/day"} | change)
    adjust.refuses(METHOD, name, phrase, variable="pr")


def test_bad_settings(adjust, rain):
    adjust.refuses(METHOD, "would overwrite the input", output="reference.nc")
    adjust.refuses(METHOD, "adjust.months is for resample", months=[6])
    adjust.refuses(METHOD, "cannot limit the wet days", wet_days="reference.nc")
    write("b.nc", np.arange(121, 200), 1.0, "mm/day", calendar="noleap")
    adjust.refuses(METHOD, "b.nc", "calendar noleap", input=["input.nc", "b.nc"])
    Path("input.nc").write_bytes(Path("input.nc").read_bytes()[:3000])
    adjust.refuses(METHOD, "input.nc", "truncated")


@pytest.mark.parametrize("code", [-999, -99.9])
def test_undeclared_codes_are_missing(adjust, code):
    model, observed = np.full((121, 3, 4), 5, "f4"), np.full((4, 3, 4), 8, "f4")
    model[0, 0, 0] = observed[:, 1, 1] = code
    write("input.nc", DAYS, model, "degC", "tas")
    write("reference.nc", MONTHS, observed, "degC", "tas")
    expected = np.full(model.shape, 8.0)
    expected[:31, 0, 0], expected[:, 1, 1], expected[0, 0, 0] = 5, 5, np.nan
    np.testing.assert_array_equal(adjust(METHOD).tas, expected)
    assert adjust.warnings.count(f"holds {code}, which is taken as missing") == 2
