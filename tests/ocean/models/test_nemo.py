"""NEMO's runoff files."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
from ocean.grid.test_grids import LAYOUTS, step
from ocean.models.test_cf import opens_everywhere
from ocean.runs import DAY, HOUR, Run, assert_holds_the_budget, flux_totals, namelists, runs
from replays import AREA, TARGET, Case
from support import read, reference, tiny_ocean, write_config, write_netcdf

from hdplugin import HdPluginError, commands
from hdplugin.cli import main

CALENDARS = {1: "proleptic_gregorian", 0: "noleap", 30: "360_day"}


def as_nemo(text, run):
    """After fldread.F90: a record is found by its position, and held."""
    groups = namelists(text)
    root, frequency, name, interpolates, repeats, kind = groups["namsbc_rnf"]["sn_rnf"][:6]
    assert not interpolates and kind == "yearly" and groups["namsbc"]["ln_rnf"]
    clock = run.clock(CALENDARS[groups["namrun"]["nn_leapy"]])
    assert groups["namrun"]["nn_date0"] == int(clock.start.strftime("%Y%m%d"))
    assert groups["namrun"].get("nn_time0", 0) == 100 * clock.start.hour
    in_year = (clock.of_year - 1) * DAY + clock.of_day
    record = clock.month - 1 if frequency == -1 else (in_year // (frequency * HOUR)).astype(int)
    flow, areas = np.empty(len(record)), np.pad(np.full((2, 2), AREA), 1)
    for year in np.unique(clock.year):
        path = f"{groups['namsbc_rnf']['cn_dir']}{root}{'' if repeats else f'_y{year}'}.nc"
        flow[clock.year == year] = flux_totals(path, name, areas)[record[clock.year == year]]
    return clock, flow


@pytest.mark.parametrize("run", runs(calendars=("standard", *CALENDARS.values())))
def test_nemo_gets_the_budgets_volume(tmp_path, run):
    result = run.replay(tmp_path, "nemo")
    assert_holds_the_budget(run, result, *as_nemo(result, run))


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path)


def namelist(text):
    return namelists(text)["namsbc_rnf"]


def test_the_mouth_mask_covers_what_a_cap_wets_in_any_year(tmp_path):
    run = Run((2000, 12, 31), 24, [1, 150])
    result = run.replay(tmp_path, "nemo", {"max_flux": 1e-3})
    wet = read(result.files[1], "sorunoff")[0] > 0
    assert wet.sum() == 4
    for path in result.files:
        np.testing.assert_array_equal(read(path, "socoefr"), 0.5 * wet)
    assert_holds_the_budget(run, result, *as_nemo(result, run))
    run.flow = [1, 1]
    assert (read(run.replay(tmp_path, "nemo", {"max_flux": 1e-3}).files[0], "socoefr") > 0).sum() == 2


def test_no_water_goes_to_the_edges_that_nemo_masks(tmp_path):
    write_netcdf(tmp_path / "ocean.nc", **LAYOUTS["mesh_mask"])
    assert step(tmp_path, (1, 0))[1, 2] == 100


def test_a_folder_that_nemo_cuts_is_pointed_out(case, caplog):
    case.discharge([1])
    assert case.replay(format="nemo", output=f"{'a' * 140}/r.nc") == 0
    assert "NEMO cuts this path after 140 characters" in caplog.text


def test_nemo_gets_whole_years(case, capsys, caplog):
    case.discharge(np.arange(366 + 40) + 1000.0)
    assert case.replay(format="nemo", output="it's runoff.nc") == 0
    settings = namelist(capsys.readouterr().out)
    assert settings["sn_rnf"][:6] == [str(case.folder / "it's runoff"), 24, "sorunoff", False, False, "yearly"]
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


@pytest.mark.parametrize(("columns", "refused"), [(36, False), (30, True)])
def test_a_mapping_alone_may_send_water_to_a_periodic_edge_but_not_to_a_closed_one(tmp_path, columns, refused):
    case = Case(tmp_path)
    sea = np.tile(~np.isin(np.arange(columns), (1, 2)), (5, 1))
    tiny_ocean(tmp_path, sea, 10.0 * np.arange(columns), 10.0 * np.arange(-2, 3), 1e12)
    commands.map(case.config(), tmp_path / "mapping.nc", format="hd")
    case.discharge([100])
    config = case.config(ocean={"grid": None, "mapping": "mapping.nc"}, format="nemo")
    if refused:
        with pytest.raises(HdPluginError, match="1 cells that the model does not compute"):
            commands.replay(config)
    else:
        (path,) = commands.replay(config).files
        assert read(path, "sorunoff")[0, 2, 0] * read(path, "area")[2, 0] / 1000 == pytest.approx(200)


def test_months_may_be_cut_short_at_the_ends(tmp_path):
    run = Run((2001, 1, 11), 24, [10, 500, 30])
    run.seconds = np.array([0, 21, 49, 54]) * DAY
    (path,) = run.replay(tmp_path, "nemo").files
    np.testing.assert_allclose(flux_totals(path, "sorunoff"), [20, 1000, *[60] * 10], rtol=1e-6)


def test_nemos_other_river_files_stay_in_the_runs_folder(tmp_path):
    assert namelist(Run((2001, 1, 1), 0, [1]).replay(tmp_path, "nemo"))["cn_dir"] == ""


@pytest.mark.parametrize(("hours", "told"), [(1, True), (24, False)])
def test_records_that_nemo_may_skip_are_pointed_out(tmp_path, hours, told):
    text = str(Run((2001, 1, 1), hours, [1, 2]).replay(tmp_path, "nemo"))
    assert ("nn_fsbc * rn_Dt should divide 3600 s" in text) == told


def test_a_mapping_alone_may_not_send_water_to_a_halo_copy(tmp_path):
    case = Case(tmp_path)
    sea = np.tile(~np.isin(np.arange(38), (2, 3)), (5, 1))
    tiny_ocean(tmp_path, sea, 10.0 * np.arange(-1, 37), 10.0 * np.arange(-2, 3), 1e12)
    commands.map(case.config(), tmp_path / "mapping.nc", format="hd")
    case.discharge([100])
    config = case.config(ocean={"grid": None, "mapping": "mapping.nc"}, format="nemo")
    assert np.flatnonzero(read(commands.replay(config).files[0], "sorunoff")[0, 2]).tolist() == [1, 37]
    with netCDF4.Dataset(tmp_path / "mapping.nc", "r+") as mapping:
        mapping.renameVariable("hdplugin_entry", "unused")  # now it is read as one that HD made
        mapping["INDEXX"][:] = np.where(mapping["INDEXX"][:] == 2, 38, mapping["INDEXX"][:])
    with pytest.raises(HdPluginError, match=r"does not compute are to receive water, first ocean cell \[2, 37\]"):
        commands.replay(config)
