"""MOM6: its mask, and runoff for the data table."""

import csv
import re

import cftime
import netCDF4
import numpy as np
import pytest
from ocean.grid.test_grids import LON, step
from ocean.runs import DAY, Run, assert_holds_the_budget, flux_totals, runs
from support import write_netcdf

from hdplugin import HdPluginError

CALENDARS = {"gregorian": "proleptic_gregorian", "noleap": "noleap", "thirty_day": "360_day", "julian": "julian"}


def as_mom6(text, run):
    """After FMS's time_interp_external2: linear within one file. With yearly files, each year is a job."""
    lines = [line for line in str(text).splitlines() if line.startswith('"')]
    coupled, solo = csv.reader(lines, skipinitialspace=True)
    _, field, name, path, method, factor = solo
    assert (coupled[0], solo[0], field, method, factor) == ("ICE", "OCN", "runoff", "none", "1.0")
    clock = run.clock(CALENDARS[re.search(r"^calendar = '(\w+)'", str(text), re.M)[1]])
    assert f"date_init = {clock.start.year}, {clock.start.month}, {clock.start.day}, {clock.start.hour}," in str(text)
    flow = np.empty(len(clock.seconds))
    for year in np.unique(clock.year):
        file, now = re.sub(r"_\d{4}\.nc$", f"_{year}.nc", path), clock.year == year
        with netCDF4.Dataset(file) as dataset:
            assert [dataset[each].cartesian_axis for each in dataset[name].dimensions] == ["T", "Y", "X"]
            time = dataset["time"]
            assert CALENDARS.get(time.calendar, time.calendar) == clock.calendar
            assert (np.floor(time[:] % 1 * DAY) == np.round(time[:] % 1 * DAY)).all()  # FMS cuts seconds off
            if "modulo" not in time.ncattrs():
                flow[now] = clock.between(clock.stamps(time), flux_totals(file, name), now)
                continue
            dates = cftime.num2date(time[:], time.units, clock.calendar)
        starts = np.cumsum([0, *(cftime.datetime(1, n, 1, calendar=clock.calendar).daysinmonth for n in range(1, 13))])
        stamps = [starts[date.month - 1] + date.day - 1 + date.hour / 24 for date in dates]
        days = starts[clock.month - 1] + clock.day - 1 + clock.of_day / DAY  # 29 February falls on 1 March
        flow[now] = np.interp(days[now], stamps, flux_totals(file, name), period=starts[-1])
    return clock, flow


@pytest.mark.parametrize("run", runs(calendars=("standard", *CALENDARS.values())))
def test_mom6_gets_the_budgets_volume_from_one_file_or_many(tmp_path, run):
    result = run.replay(tmp_path, "mom6")
    clock, flow = as_mom6(result, run)
    assert_holds_the_budget(run, result, clock, flow)
    if len(result.files) > 1:
        whole = as_mom6(run.replay(tmp_path, "mom6", output="whole.nc"), run)[1]
        np.testing.assert_allclose(whole, flow, rtol=1e-6)


@pytest.fixture
def folder(tmp_path):
    """A run's folder, with a sea that is 1, 4 and 80 m deep in columns 2 to 4."""
    (tmp_path / "INPUT").mkdir()
    x, y = np.meshgrid(np.arange(11) / 2 - 0.5, np.arange(9) / 2 - 0.5)
    write_netcdf(tmp_path / "INPUT/ocean_hgrid.nc", x=("nyp nxp", x), y=("nyp nxp", y))
    write_netcdf(tmp_path / "INPUT/topog.nc", depth=("ny nx", np.array([0, 0, 1.0, 4, 80])[LON.astype(int)]))
    return tmp_path


def column(folder):
    return step(folder, (1, 1), grid="INPUT/ocean_hgrid.nc")[1].argmax()


@pytest.mark.parametrize(
    ("files", "first_wet"),
    [
        ({"INPUT/MOM_input": "MINIMUM_DEPTH = 4.0 ! [m]\n"}, 4),
        ({"MOM_input": "! MINIMUM_DEPTH = 9\n/*\nMASKING_DEPTH = 9\n*/\n  MINIMUM_DEPTH=1.5d0\r\n"}, 3),
        ({"MOM_input": "MINIMUM_DEPTH = 9.5\nMASKING_DEPTH = 0.0\n"}, 2),
        ({"MOM_input": "MINIMUM_DEPTH = 0.5\n", "MOM_override": "#override MINIMUM_DEPTH = 5.\n"}, 4),
    ],
)
@pytest.mark.parametrize("mask", [False, True])
def test_no_water_goes_to_cells_that_mom6_masks_by_depth(folder, caplog, files, first_wet, mask):
    for name, text in files.items():
        (folder / name).write_text(text)
    if mask:
        write_netcdf(folder / "INPUT/ocean_mask.nc", mask=("ny nx", 1.0 * (LON > 1)))
    assert column(folder) == first_wet
    assert not caplog.text


def test_a_mask_from_the_depth_alone_is_pointed_out(folder, caplog):
    (folder / "MOM_input").write_text("")
    assert column(folder) == 2
    assert "guessed from the depth, and 8 sea cells are at most 20 m deep" in caplog.text
    (folder / "MOM_input").write_text("MINIMUM_DEPTH = deep\n")
    with pytest.raises(HdPluginError, match="MINIMUM_DEPTH is 'deep'"):
        column(folder)


def test_the_topography_is_the_one_that_mom_input_names(folder, caplog):
    write_netcdf(folder / "INPUT/ocean_mask.nc", mask=("ny nx", 1.0 * (LON > 1)))
    (folder / "INPUT/topog.nc").rename(folder / "INPUT/bathy v2.nc")
    (folder / "MOM_input").write_text('MINIMUM_DEPTH = 4.0\nTOPO_FILE = "bathy v2.nc" ! default = "topog.nc"\n')
    assert column(folder) == 4 and not caplog.text
    (folder / "INPUT/bathy v2.nc").unlink()
    assert column(folder) == 2
    assert "MOM6 drops runoff on cells no deeper than 4 m" in caplog.text


def test_a_day_0_before_1583_keeps_the_dates(tmp_path):
    run = Run((2001, 1, 1), 24, [1, 900, 1], "standard", {"time_origin": "0001-01-01"})
    result = run.replay(tmp_path, "mom6")
    assert_holds_the_budget(run, result, *as_mom6(result, run))
