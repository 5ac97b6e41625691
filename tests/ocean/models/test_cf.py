"""The formats that no one model reads: CF, and HD's own."""

import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray
from ocean import runs
from replays import Case
from support import hd_config, program, read, reference, run

from hdplugin.cli import main


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path)


def as_cf(paths, replay):
    """A record holds between its bounds, and one of a climatology in its month."""
    parts = []
    for path in paths:
        with netCDF4.Dataset(path) as dataset:
            time, flow = dataset["time"], dataset["discharge_on_ocean"][:].astype(float).sum(axis=(1, 2))
            clock = replay.clock(time.calendar)
            if "climatology" in time.ncattrs():
                return clock, flow[clock.month - 1]
            bounds = dataset[time.bounds][:]
            parts.append((np.round((bounds - time[0]) * runs.DAY) + clock.stamps(time)[0], flow))
    bounds, flow = (np.concatenate(each) for each in zip(*parts, strict=True))
    assert [*bounds[:, 0], clock.length] == [0, *bounds[:, 1]]
    return clock, flow[np.searchsorted(bounds[:, 1], clock.seconds)]


@pytest.mark.parametrize("replay", runs.runs())
def test_cf_holds_the_budgets_volume(tmp_path, replay):
    result = replay.replay(tmp_path, "cf")
    runs.assert_holds_the_budget(replay, result, *as_cf(result.files, replay))


def opens_everywhere(path, name):
    """cdo and xarray find the values that are stored."""
    stored = read(path, name).astype(float)
    with xarray.open_dataset(path) as dataset:
        np.testing.assert_array_equal(dataset[name], stored)
    done = run([program("cdo"), "-s", "outputf,%.9g", "-fldsum", f"-selname,{name}", path])
    assert done.returncode == 0, done.stderr
    np.testing.assert_allclose(np.array(done.stdout.split(), float), stored.reshape(len(stored), -1).sum(axis=1), 1e-6)


@pytest.mark.parametrize(("units", "mean"), [("m3 s-1", "none"), ("kg m-2 s-1", "monthly"), ("m3 s-1", "climatology")])
def test_cf_passes_a_checker(case, units, mean):
    case.discharge(range(366))
    assert case.replay(ocean={"units": units}, mean=mean, corrected_output="river.nc") == 0
    for path, name in ((case.folder / "inflow.nc", "discharge_on_ocean"), (case.folder / "river.nc", "friv")):
        done = run([Path(sys.executable).with_name("compliance-checker"), "--test=cf:1.8", path])
        assert done.returncode == 0, done.stdout
        opens_everywhere(path, name)


def test_hd_has_the_layout_of_hds_own_file(tmp_path):
    replay = {"input": reference("hd/hd_meanflow.nc"), "output": "inflow.nc", "format": "hd"}
    assert main(["replay", str(hd_config(tmp_path, ocean={"units": "kg m-2 s-1"}, replay=replay))]) == 0
    with (
        netCDF4.Dataset(reference("hd/discharge_on_ocean.nc")) as theirs,
        netCDF4.Dataset(tmp_path / "inflow.nc") as ours,
    ):
        assert (list(ours.dimensions), list(ours.variables)) == (list(theirs.dimensions), list(theirs.variables))
        for trait in ("dimensions", "shape", "dtype", "units", "standard_name", "long_name"):
            assert getattr(ours["discharge_on_ocean"], trait) == getattr(theirs["discharge_on_ocean"], trait)
        np.testing.assert_array_equal(ours["time"][:], theirs["time"][:])
    converted = read(reference("hd/converter_type2_on_ocean.nc"), "discharge_on_ocean")
    np.testing.assert_allclose(read(tmp_path / "inflow.nc", "discharge_on_ocean"), converted, rtol=1e-5)
