"""The runoff in ICON-O's forcing file."""

import re

import netCDF4
import numpy as np
import pytest
from ocean.runs import DAY, Run, assert_holds_the_budget, namelists, runs, triangles
from replays import AREA
from support import write_netcdf

from hdplugin import HdPluginError

LON, LAT, TRIANGLES = triangles(4)
AREAS = AREA * np.linspace(0.4, 0.6, 18)
CALENDARS = {"proleptic gregorian": "proleptic_gregorian", "365 day year": "noleap", "360 day year": "360_day"}


def grid(folder):
    variables = {"cell_area": ("cell", AREAS), "cell_sea_land_mask": ("cell", np.full(18, -1))}
    for name, values in (("clon", np.radians(LON)), ("clat", np.radians(LAT))):
        variables[name] = ("cell", values[TRIANGLES].mean(axis=1), {"units": "radian"})
        variables[f"{name}_vertices"] = ("cell nv", values[TRIANGLES], {"units": "radian"})
    return {"grid": write_netcdf(folder / "icon.nc", **variables)}


def as_icon(text, run):
    """After mo_ocean_bulk_forcing.f90, in jobs of a year."""
    groups, path = namelists(text), re.search(r"Put runoff from (\S+)", str(text))[1]
    forcing, clock = groups["ocean_forcing_nml"], run.clock(CALENDARS[groups["master_time_control_nml"]["calendar"]])
    flow = np.empty(len(clock.seconds))
    for year in np.unique(clock.year):
        now = clock.year == year
        with netCDF4.Dataset(re.sub(r"_\d{4}\.nc$", f"_{year}.nc", path)) as dataset:
            assert dataset["runoff"].dimensions == ("time", "ncells")
            totals = np.asarray(dataset["runoff"][:], float) @ AREAS
        assert year > clock.year[0] or len(totals) == forcing["forcing_timescale"]
        month, day = clock.month[now] - 1, clock.day[now]
        if len(totals) == 12:
            early = (15 - day) * totals[month - 1] + (15 + day) * totals[month]
            late = (45 - day) * totals[month] + (day - 15) * totals[(month + 1) % 12]
            flow[now] = np.where(day > 15, late, early) / 30
        else:
            seconds = (clock.of_year[now] - 1) * DAY + clock.of_day[now]
            flow[now] = totals[(seconds // forcing["forcing_frequency"]).astype(int)]
    return clock, flow


@pytest.mark.parametrize("run", runs(calendars=("standard", *CALENDARS.values())))
def test_icon_gets_the_budgets_volume(tmp_path, run):
    result = run.replay(tmp_path, "icon", grid(tmp_path))
    assert_holds_the_budget(run, result, *as_icon(result, run))


def test_a_year_that_icon_takes_for_a_month_is_refused(tmp_path):
    run = Run((2001, 1, 1), 12, [1, 3], "360_day")
    with pytest.raises(HdPluginError, match=r"takes 720 records for one month\. Set replay\.mean to daily"):
        run.replay(tmp_path, "icon", grid(tmp_path))
    result = run.replay(tmp_path, "icon", grid(tmp_path), mean="daily")
    assert_holds_the_budget(run, result, *as_icon(result, run))
