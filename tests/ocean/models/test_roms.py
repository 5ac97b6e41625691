"""Point sources for Rutgers ROMS."""

import re

import netCDF4
import numpy as np
import pytest
from ocean.runs import DAY, Run, assert_holds_the_budget, flood_at_new_year, runs
from replays import Case
from support import read

from hdplugin import HdPluginError, commands


def as_roms(text, run, first_file=0):
    """After get_cycle.F and netcdf_get_time: the files are one list, and the calendar is TIME_REF's."""
    keys = dict(re.findall(r"^ *(\w+) ==? ((?:.*\|\n)*.*)$", str(text), re.M))
    assert (keys["LwSrc"], keys["LuvSrc"], keys["LtracerSrc"]) == ("T", "F", "F T F")
    reference, start = (float(keys[name].replace("d", "e")) for name in ("TIME_REF", "DSTART"))
    clock = run.clock("360_day" if reference == -1 else "proleptic_gregorian")
    day = 1230 if reference == -1 else int(reference)
    assert -clock.since_start(day // 10000, day // 100 % 100, day % 100) == pytest.approx(start * DAY, abs=1e-3)
    stamps, flow = [-np.inf], [0]
    for name in re.split(r"[|\s]+", keys["SSFNAME"])[first_file:]:
        with netCDF4.Dataset(name) as dataset:
            time, totals = dataset["river_time"], dataset["river_transport"][:].astype(float).sum(axis=1)
            assert (dataset["river_direction"][:] == 2).all() and not dataset["river_salt"][:].any()
            if "cycle_length" in time.ncattrs():
                assert start >= 0 and 0 <= time[0] < time[-1] < time.cycle_length and (np.diff(time) > 0).all()
                return clock, np.interp(start + clock.seconds / DAY, time[:], totals, period=time.cycle_length)
            later = clock.stamps(time) > stamps[-1]
            stamps, flow = [*stamps, *clock.stamps(time)[later]], [*flow, *totals[later]]
    return clock, clock.between(np.array(stamps[1:]), flow[1:], clock.year >= clock.year[0] + first_file)


@pytest.mark.parametrize("run", runs(calendars=("standard", "proleptic_gregorian", "360_day")))
def test_roms_gets_the_budgets_volume_with_or_without_a_restart(tmp_path, run):
    result = run.replay(tmp_path, "roms", levels=3)
    clock, flow = as_roms(result, run)
    assert_holds_the_budget(run, result, clock, flow)
    if len(result.files) > 1:
        np.testing.assert_allclose(as_roms(result, run, 1)[1], flow[clock.year > clock.year[0]], rtol=1e-12)


def test_the_sources(tmp_path):
    (path,) = Run((2001, 1, 1), 24, [1, 2]).replay(tmp_path, "roms", {"spread_radius_km": 30}, levels=5).files
    sources = [read(path, f"river_{name}").tolist() for name in ("Eposition", "Xposition")]
    assert sources == [[1, 1, 2, 2], [1, 2, 1, 2]]  # none on the boundary points
    assert read(path, "river_salt").shape == (4, 5, 4)
    np.testing.assert_allclose(read(path, "river_Vshape").sum(axis=0), 1)
    with netCDF4.Dataset(path) as dataset:
        assert dataset["river_transport"].time == dataset["river_salt"].time == "river_time"


def test_a_flood_keeps_its_date_from_a_calendar_that_roms_lacks(tmp_path, caplog):
    run = Run((1999, 12, 1), 24, np.where(np.arange(120) == 99, 900.0, 10.0), "noleap", {"time_origin": "1980-01-01"})
    clock, flow = as_roms(run.replay(tmp_path, "roms", levels=1), run)
    assert (clock.month[flow.argmax()], clock.day[flow.argmax()]) == (3, 10)
    assert "ROMS has no calendar noleap, which is the input's" in caplog.text
    with pytest.raises(HdPluginError, match=r"ROMS has no calendar noleap\. Set replay\.calendar to one of"):
        run.replay(tmp_path, "roms", levels=1, calendar="365_day")


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_a_climatology_has_its_months_from_any_day_0(tmp_path, calendar):
    run = Run((2001, 1, 1), 0, np.tile([100.0] * 6 + [700] + [100] * 5, 4), calendar, {"time_origin": "1968-05-23"})
    clock, flow = as_roms(run.replay(tmp_path, "roms", levels=1, mean="climatology"), run)
    assert flow[clock.month == 7].mean() == pytest.approx(2 * 700, rel=0.02)


def test_a_month_keeps_its_own_water(tmp_path):
    run = Run((2001, 1, 1), 0, [100, 1000, 100])
    clock, flow = as_roms(run.replay(tmp_path, "roms", levels=1), run)
    assert flow[clock.month == 2].mean() == pytest.approx(2000, rel=0.01)


def test_roms_needs_its_levels(tmp_path):
    with pytest.raises(HdPluginError, match=r"has no s_rho.*Set replay\.levels"):
        flood_at_new_year().replay(tmp_path, "roms")


def test_a_path_that_roms_cuts_is_pointed_out(tmp_path, caplog):
    flood_at_new_year().replay(tmp_path, "roms", levels=1, output="my rivers.nc")
    assert "ROMS cuts this path at ' '" in caplog.text


def test_a_stored_mapping_onto_boundary_points_is_refused_and_the_advice_works(tmp_path):
    spread, run = {"spread_radius_km": 30}, flood_at_new_year()
    commands.map(Case(tmp_path).config(ocean=spread), tmp_path / "mapping.nc")
    with pytest.raises(HdPluginError, match=r"cells that the model does not compute.*leave out ocean\.mapping"):
        run.replay(tmp_path, "roms", {"mapping": "mapping.nc"}, levels=1)
    run.replay(tmp_path, "cf", {"mapping": "mapping.nc"})
    result = run.replay(tmp_path, "roms", spread, levels=1)
    assert_holds_the_budget(run, result, *as_roms(result, run))


def test_a_day_0_before_1583_is_counted_as_roms_counts(tmp_path):
    run = Run((2001, 1, 1), 24, [1, 900, 1], "standard", {"time_origin": "0001-01-01"})
    result = run.replay(tmp_path, "roms", levels=1)
    assert "DSTART = 730485.0d0" in str(result)
    assert_holds_the_budget(run, result, *as_roms(result, run))
