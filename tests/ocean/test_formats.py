"""The files that ocean models read."""

import csv
import sys
from pathlib import Path

import f90nml
import netCDF4
import numpy as np
import pytest
import xarray
from replays import AREA, TARGET, Case
from support import hd_config, program, read, reference, run, write_config

from hdplugin.cli import main


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path)


def namelist(text):
    return f90nml.reads(text[text.index("&namsbc_rnf") : text.index("\n/\n") + 3])["namsbc_rnf"]


def opens_everywhere(path, name):
    """cdo and xarray find the values that are stored."""
    stored = read(path, name).astype(float)
    with xarray.open_dataset(path) as dataset:
        np.testing.assert_array_equal(dataset[name], stored)
    done = run([program("cdo"), "-s", "outputf,%.9g", "-fldsum", f"-selname,{name}", path])
    assert done.returncode == 0, done.stderr
    np.testing.assert_allclose(np.array(done.stdout.split(), float), stored.reshape(len(stored), -1).sum(axis=1), 1e-6)


def test_nemo_gets_whole_years(case, capsys, caplog):
    case.discharge(np.arange(366 + 40) + 1000.0)
    assert case.replay(format="nemo", output="it's runoff.nc") == 0
    settings = namelist(capsys.readouterr().out)
    assert settings["sn_rnf"][:6] == ["it's runoff", 24, "sorunoff", False, False, "yearly"]
    full, padded = (Path(f"{settings['cn_dir']}{settings['sn_rnf'][0]}_y{year}.nc") for year in (2000, 2001))
    np.testing.assert_allclose(read(full, "sorunoff")[:, *TARGET], (np.arange(366) + 1000) * 1000 / AREA, rtol=1e-7)
    np.testing.assert_allclose(
        read(padded, "sorunoff")[:, *TARGET], (np.minimum(np.arange(365), 39) + 1366) * 1e-5, 1e-7
    )
    assert read(full, "replayed").all() and read(padded, "replayed").tolist() == [1] * 40 + [0] * 325
    assert "The other 325 records repeat" in caplog.text
    mask = read(f"{settings['cn_dir']}{settings['sn_cnf'][0]}.nc", settings["sn_cnf"][2])
    np.testing.assert_array_equal(mask, 0.5 * (read(full, "sorunoff")[0] > 0))


@pytest.mark.parametrize(
    ("options", "mean", "records", "first", "frequency"),
    [
        ({"start": "2001-03-01", "calendar": "360_day"}, "none", 360, 60, 24),
        ({"start": "2001-01-02", "step_days": 0.25}, "none", 4 * 365, 4, 6),
        ({"start": "2001-01-02", "step_days": 0.25}, "daily", 365, 1, 24),
        ({"start": "2001-03-01"}, "monthly", 12, 2, -1),
    ],
)
def test_nemo_finds_records_by_position(case, capsys, options, mean, records, first, frequency):
    case.discharge(range(1, 62), **options)
    assert case.replay(format="nemo", mean=mean) == 0
    replayed = read(case.folder / "inflow_y2001.nc", "replayed")
    assert (len(replayed), replayed.argmax()) == (records, first)
    assert namelist(capsys.readouterr().out)["sn_rnf"][1] == frequency


def test_nemo_refuses_gaps_and_odd_steps(case, capsys):
    case.discharge([1] * 5, step_days=10)
    assert case.replay(format="nemo") == 2
    assert "10 days apart" in capsys.readouterr().err
    case.discharge([1] * 5)
    case.discharge([1] * 5, "flow2.nc", start="2000-02-01")
    assert case.replay(format="nemo") == 2
    assert "gap or changes its step after 2000-01-05" in capsys.readouterr().err


def test_nemo_agrees_with_the_salish_sea_file(tmp_path):
    days = np.arange("2001-01-01", "2002-01-01", dtype="datetime64[D]")
    (tmp_path / "mouths.csv").write_text("name,lon,lat\nFraser,-123.19,49.11\n")
    (tmp_path / "flow.csv").write_text("date,Fraser\n" + "".join(f"{day},3000\n" for day in days))
    ocean = {"grid": reference("ocean/nemo_salishsea_bathymetry_201702.nc")}
    replay = {
        "input": "flow.csv",
        "output": "r.nc",
        "format": "nemo",
        "mean": "climatology",
        "output_variable": "rorunoff",
    }
    config = write_config(tmp_path, enabled=False, river={"network": "mouths.csv"}, ocean=ocean, replay=replay)
    assert main(["replay", str(config)]) == 0
    real = reference("ocean/nemo_salishsea_rivers_month_201702.nc")
    with netCDF4.Dataset(real) as theirs, netCDF4.Dataset(tmp_path / "r.nc") as ours:
        for name in ("rorunoff", "nav_lon", "nav_lat", "area"):
            for trait in ("dimensions", "shape", "units"):
                assert getattr(ours[name], trait) == getattr(theirs[name], trait)
        assert ours["rorunoff"].dtype == theirs["rorunoff"].dtype
        assert ours.dimensions["time_counter"].isunlimited()
        assert (ours["rorunoff"][5] * theirs["area"][:]).sum() / 1000 == pytest.approx(3000, rel=5e-3)
    opens_everywhere(tmp_path / "r.nc", "rorunoff")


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


def test_mom6(case, capsys):
    case.discharge([1000] * 366)
    assert case.replay(format="mom6") == 0
    line = next(line for line in capsys.readouterr().out.splitlines() if line.startswith('"ICE"'))
    _, field, variable, path, method, factor = next(csv.reader([line], skipinitialspace=True))
    assert (field, method, factor) == ("runoff", "none", "1.0")
    with netCDF4.Dataset(path) as dataset:
        assert dataset[variable].dimensions == ("time", "j", "i") and dataset.dimensions["time"].isunlimited()
        assert [dataset[name].cartesian_axis for name in ("time", "j", "i")] == ["T", "Y", "X"]
        assert dataset["time"].calendar == "gregorian" and dataset["time"][[0, 1, -1]].tolist() == [0, 1.5, 366]
        assert dataset[variable][0, *TARGET] == np.float32(0.01)
    assert case.replay(format="mom6", mean="climatology") == 0
    with netCDF4.Dataset(path) as dataset:
        assert len(dataset["time"]) == 12 and "modulo" in dataset["time"].ncattrs()


def test_roms(case, capsys):
    case.discharge(range(365), calendar="noleap")
    assert case.replay(format="roms", levels=5) == 0
    assert "LwSrc == T" in capsys.readouterr().out
    with netCDF4.Dataset(case.folder / "inflow.nc") as dataset:
        sources = [dataset[f"river_{name}"][:].tolist() for name in ("Eposition", "Xposition", "direction")]
        assert sources == [[1, 2], [1, 1], [2, 2]]
        assert dataset["river_transport"][:, 1].tolist() == list(range(365))
        assert dataset["river_transport"].time == dataset["river_salt"].time == "river_time"
        assert dataset["river_salt"][:].tolist() == np.zeros((365, 5, 2)).tolist()
        np.testing.assert_allclose(dataset["river_Vshape"][:].sum(axis=0), 1)
    assert case.replay(format="roms", mean="climatology") == 0
    with netCDF4.Dataset(case.folder / "inflow.nc") as dataset:
        assert (dataset["river_time"].cycle_length, dataset["river_time"][1]) == (365, 45)
    assert case.replay(format="roms", ocean={"spread_radius_km": 30}) == 2
    assert "does not compute the outermost cells" in capsys.readouterr().err
