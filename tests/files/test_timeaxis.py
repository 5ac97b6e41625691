"""Time axes as models store them, and the interval that a record stands for."""

import netCDF4
import numpy as np
import pytest

from hdplugin import HdPluginError
from hdplugin.files.dates import DAY, TimeAxis
from hdplugin.files.timeaxis import is_clock, read_bounded_time_axis


def stored(folder, values, units, dtype="f8", **attributes):
    with netCDF4.Dataset(folder / "time.nc", "w") as dataset:
        dataset.createDimension("time", len(values))
        time = dataset.createVariable("time", dtype, "time")
        time[:] = values
        time.setncatts({"units": units, **attributes})
        assert is_clock(time)
        return read_bounded_time_axis(time)


def edges(axis):
    return [TimeAxis(pair, axis.calendar).label(n) for pair in axis.intervals() for n in (0, 1)]


@pytest.mark.parametrize("dtype", ["f4", "f8"], ids=["single", "widened again"])
@pytest.mark.parametrize(
    ("units", "first", "step"),
    [
        ("days since 1661-01-01", 124_182, 1 / 24),
        ("days since 1900-01-01", 43_000 + 0.5 / 24, 1 / 24),
        ("days since 1900-01-01", 43_000 + 23 / 24, 1),
        ("days since 1950-01-01", 20_000, 1 / 144),
        ("seconds since 1900-01-01", 43_000 * DAY, DAY),
        ("seconds since 1970-01-01", 18_000 * DAY + 6 * 3600, DAY),
        ("hours since 1800-01-01", 1_900_000, 1 / 3),
    ],
)
def test_stamps_that_single_precision_moved_are_put_back(tmp_path, dtype, units, first, step):
    exact = first + step * np.arange(100)
    assert (exact.astype("f4") != exact).any()
    found, expected = stored(tmp_path, exact.astype("f4"), units, dtype), stored(tmp_path, exact, units)
    np.testing.assert_array_equal(found.seconds, expected.seconds)


def test_exact_stamps_off_a_round_time_stay(tmp_path):
    last_seconds = (18_000 + np.arange(1, 4)) * DAY - 1
    assert stored(tmp_path, last_seconds, "seconds since 1970-01-01").seconds.tolist() == last_seconds.tolist()


@pytest.mark.parametrize(("units", "label"), [("", "time as YYYYMM"), ("yyyymm", ""), ("month as %Y%m.%f", "")])
def test_months_as_numbers(tmp_path, units, label):
    axis = stored(tmp_path, [199912, 200001], units, "i4", long_name=label)
    assert edges(axis) == ["1999-12-01", "2000-01-01", "2000-01-01", "2000-02-01"]


@pytest.mark.parametrize(
    ("days", "stamps", "first"),
    [
        ([1, 2], "start", ["2001-01-02", "2001-01-03"]),
        ([1, 2], "middle", ["2001-01-01 12:00:00", "2001-01-02 12:00:00"]),
        ([1.25, 2.25], "end", ["2001-01-01 06:00:00", "2001-01-02 06:00:00"]),
        ([1], "end", ["2001-01-01", "2001-01-02"]),
        ([30.5, 35.5], "middle", ["2001-01-29", "2001-02-03"]),
        ([31, 59, 90], "end", ["2001-01-01", "2001-02-01"]),
        ([30, 58, 89], "end", ["2001-01-01", "2001-02-01"]),
        ([31, 59, 90], "start", ["2001-02-01", "2001-03-01"]),
        ([15, 45, 74], "middle", ["2001-01-01", "2001-02-01"]),
        ([365, 730, 1095, 1461], "end", ["2001-01-01", "2002-01-01"]),
        ([182, 547, 912], "middle", ["2001-01-01", "2002-01-01"]),
    ],
)
def test_what_a_stamp_marks(tmp_path, days, stamps, first):
    axis = stored(tmp_path, days, "days since 2001-01-01").marked(stamps)
    assert edges(axis)[:2] == first
    assert (axis.bounds[1:, 0] == axis.bounds[:-1, 1]).all()
    assert ((axis.bounds[:, 0] <= axis.seconds) & (axis.seconds < axis.bounds[:, 1])).all()


@pytest.mark.parametrize(
    ("days", "ends"),
    [
        ([30, 45], [31, 45]),
        ([30, 59, 70], [31, 60, 70]),
        ([30.75, 59.75, 90.75, 100], [31, 60, 91, 100]),
        ([30, 59, 90, 120, 130], [31, 60, 91, 121, 130]),
        ([30, 59, 90], [31, 60, 91]),
    ],
)
def test_hds_last_monthly_mean_ends_with_the_run(tmp_path, days, ends):
    axis = stored(tmp_path, days, "days since 2000-01-01")
    assert ((axis.intervals() - 10957 * DAY) / DAY).T.tolist() == [[0, *ends[:-1]], ends]
    assert axis.monthly and len(axis.gaps()) == 0


def test_two_days_around_the_end_of_a_month_are_days(tmp_path):
    axis = stored(tmp_path, [30, 31], "days since 2000-01-01")
    assert edges(axis) == ["2000-01-31", "2000-02-01", "2000-02-01", "2000-02-02"]


@pytest.mark.parametrize(("hours", "meant"), [(6, 6), (12, 12), (18, 24), (23, 24)])
def test_the_bounds_of_a_single_record_count_unless_they_are_cdos_for_a_day(hours, meant):
    axis = TimeAxis(np.array([hours * 1800]), "standard", np.array([[0, hours * 3600]]))
    assert axis.intervals().tolist() == [[0, meant * 3600]]


@pytest.mark.parametrize(
    "origin",
    [
        *("2000-01-01 12", "2000-01-01T12", "2000-01-01  12:00:00", "2000-1-1 12:0:0.0", "2000-01-01_12:00:00"),
        *("2000-01-01T12:00:00.000Z", "2000-01-01 12:00 UTC", "2000-01-01 12:00:00 0:00", "20000101T120000"),
        *("2000-01-01 6:00 -6", "2000-01-01 06:00:00 -6:00", "2000-01-01T17:30+0530", "2000-01-01 13:00 UTC+1"),
        "2000-01-02 00:00:00 +12:00",
    ],
)
@pytest.mark.parametrize("unit", ["days since", "Hours  after"])
def test_every_spelling_of_an_origin_is_read_whole(tmp_path, unit, origin):
    assert stored(tmp_path, [0], f"{unit} {origin}").label(0) == "2000-01-01 12:00:00"


@pytest.mark.parametrize("origin", ["2000-01-01 1:00 PM", "2000-01-01 12:00 CET", "2000-01-01 noon", "the start"])
def test_an_origin_is_not_read_in_part(tmp_path, origin):
    with pytest.raises(HdPluginError, match="its origin is no date"):
        stored(tmp_path, [0], f"days since {origin}")
