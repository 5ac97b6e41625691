"""Tracers go the water's way: through shares, the cap, chains of jobs and ranks, and into each model's variables."""

import sys

import netCDF4
import numpy as np
import pytest
from support import read, run, run_ranks
from tracers.estuary import AREA, FLOWS, Estuary

from hdplugin import HdPluginError, commands

DYE = {"dye": {"value": 1, "units": "kg m-3"}}


@pytest.fixture
def sea(tmp_path):
    return Estuary(tmp_path)


def only_in(sea, river):
    return {"dye": {"input": sea.series("dye.csv", "kg m-3", dict.fromkeys(FLOWS, 0) | {river: 1})}}


def test_a_delta_shares_its_load_and_a_common_cell_mixes_by_flow(sea):
    arms = [{"target": [0.1, 0.1], "share": 0.89}, {"target": [0.1, 0.3], "share": 0.11}]
    temperature = {"input": sea.series("t.csv", "degC", {"Large": 4, "Middle": 10, "Creek": 0})}
    sea.replay(
        only_in(sea, "Large") | {"temperature": temperature}, {"overrides": [{"name": "Large", "targets": arms}]}
    )
    np.testing.assert_allclose([sea.written("dye", river)[0] for river in FLOWS], [801, 99, 0])
    np.testing.assert_allclose([sea.written("temperature", river)[0] for river in FLOWS], [4, 7, 0])


def test_the_cap_moves_a_rivers_load_with_its_own_water(sea):
    sea.series("flow.csv", "m3/s", FLOWS | {"Large": [900, 1500, 90, 2000], "Middle": 150})
    sea.replay(only_in(sea, "Large") | {"temperature": {"value": 6}}, {"max_flux": 100 * 1000 / AREA})
    water, dye, celsius = (read(sea.folder / "out.nc", name) for name in ("discharge_on_ocean", "dye", "temperature"))
    assert water.max() == pytest.approx(100) and (dye <= water * (1 + 1e-12)).all()
    np.testing.assert_allclose(dye.sum(axis=(1, 2)), [900, 1500, 90, 2000])
    np.testing.assert_allclose(sea.written("dye", "Large"), [100, 100, 90, 100])
    assert not sea.written("dye", "Middle").any()  # it was full of its own
    np.testing.assert_allclose(celsius[water > 0], 6)


def varying(folder):
    """Ten days on either side of New Year."""
    sea, chance = Estuary(folder, 20, "2000-12-22"), np.random.default_rng(0)
    sea.series("flow.csv", "m3/s", {river: flow * chance.lognormal(0, 1, 20) for river, flow in FLOWS.items()})
    source = sea.series("t.csv", "degC", {river: chance.uniform(0, 20, 20) for river in FLOWS})
    return sea, {"temperature": {"input": source}}


def contents(path):
    if path.suffix != ".nc":
        return {"records": np.fromfile(path, ">f8")}
    with netCDF4.Dataset(path) as file:
        return {name: np.ma.filled(each[:], 0) for name, each in file.variables.items() if each.ndim > 1}


@pytest.mark.parametrize("format", ["cf", "roms", "croco", "mom6", "mitgcm"])
def test_a_chain_of_jobs_writes_what_one_job_does(tmp_path, format):
    sea, tracers = varying(tmp_path)
    settings = {"format": format} | ({"levels": 2} if format == "roms" else {})
    name = "r_{year}" if format == "mitgcm" else "r_{year}.nc"
    whole = sea.replay(tracers, output=f"whole/{name}", **settings)
    sea.replay(tracers, output=f"chain/{name}", end="2000-12-31", **settings)
    sea.replay(tracers, output=f"chain/{name}", start="2001-01-01", **settings)
    assert len(whole.files) == (4 if format == "mitgcm" else 2)
    for path in whole.files:
        chained = contents(tmp_path / "chain" / path.name)
        for variable, values in contents(path).items():
            np.testing.assert_allclose(chained[variable], values, rtol=1e-12, err_msg=variable)


def own_years(sea, dates, flows, celsius):
    """For each year and for both, the settings of a replay that sees nothing else."""
    years = dates.astype("datetime64[Y]").astype(str)
    settings = {}
    for part, chosen in {"2000": years == "2000", "2001": years == "2001", "both": years != ""}.items():
        flow = sea.series(f"flow_{part}.csv", "m3/s", {river: flows[river][chosen] for river in FLOWS}, dates[chosen])
        source = sea.series(f"t_{part}.csv", "degC", {river: celsius[river][chosen] for river in FLOWS}, dates[chosen])
        settings[part] = {"tracers": {"temperature": {"input": source}}, "input": flow}
    return settings


@pytest.mark.parametrize("jobs", ["2000 2001", "2001 2000", "2000 2001 2001 2000", "2000 seeing"])
@pytest.mark.parametrize("unit", ["D", "M"], ids=["daily", "monthly"])
@pytest.mark.parametrize("format", ["roms", "croco"])
def test_jobs_that_see_only_their_own_year_write_the_concentrations_of_one_job(tmp_path, format, unit, jobs):
    sea, chance = Estuary(tmp_path), np.random.default_rng(1)
    dates = (np.datetime64("2001-01-01", unit) + np.arange(-4, 4)).astype("datetime64[D]")
    flows = {river: flow * chance.lognormal(0, 1.5, 8) for river, flow in FLOWS.items()}
    flows["Middle"][2:4] = flows["Creek"][2:6] = 0  # dry before New Year, and across it
    settings = own_years(sea, dates, flows, {river: chance.uniform(0, 20, 8) for river in FLOWS})
    settings["seeing"] = settings["both"] | {"start": "2001-01-01"}
    common = {"format": format, "time_origin": "2000-01-01"} | ({"levels": 2} if format == "roms" else {})
    whole = sea.replay(**settings["both"], output="whole/r_{year}.nc", **common)
    for job in jobs.split():
        sea.replay(**settings[job], output="chain/r_{year}.nc", **common)
    for path in whole.files:
        chained = contents(tmp_path / "chain" / path.name)
        for variable, values in contents(path).items():
            np.testing.assert_allclose(chained[variable], values, rtol=1e-10, atol=1e-10, err_msg=variable)


def test_mitgcm_warns_of_the_heat_of_a_flood_at_new_year_and_the_advice_works(tmp_path, caplog):
    sea = Estuary(tmp_path, 6, "2000-12-29")
    flood = np.arange(6) == 3
    flows, celsius = np.where(flood, 3100, 100), np.where(flood, 1, 10)
    settings = own_years(sea, sea.dates, dict.fromkeys(FLOWS, flows), dict.fromkeys(FLOWS, celsius))
    for part in ({"end": "2000-12-31"}, {"start": "2001-01-01"}):
        sea.replay(**settings["both"], **part, output="seeing/r_{year}", format="mitgcm")
    assert "heat" not in caplog.text
    for year in ("2000", "2001"):
        sea.replay(**settings[year], output="own/r_{year}", format="mitgcm")
    assert "the heat that MITgcm gets there is off by about 88 %" in caplog.text


def test_ranks_write_the_same(tmp_path):
    sea, tracers = varying(tmp_path)
    serial = sea.replay(tracers, output="serial/r_{year}.nc", format="roms", levels=2)
    config = sea.config(tracers, output="ranks/r_{year}.nc", format="roms", levels=2)
    done = run_ranks(2, sys.executable, "-m", "hdplugin", "replay", config)
    assert "ranks: 2" in done.stdout, done.stderr
    for path in serial.files:
        np.testing.assert_array_equal(read(tmp_path / "ranks" / path.name, "river_temp"), read(path, "river_temp"))


def test_means_that_bridge_a_gap_close(sea):
    sea.series("flow.csv", "m3/s", FLOWS, ["2001-01-01", "2001-01-02", "2001-01-03", "2001-01-10"])
    assert "gaps or neighbouring records add 5.184e+08" in str(sea.replay(DYE, mean="monthly"))


def test_backward_flow_leaves_concentrations_in_their_range(sea, caplog):
    sea.series("flow.csv", "m3/s", FLOWS | {"Large": [200, -100, 200, 900]})
    temperature = {"input": sea.series("t.csv", "degC", dict.fromkeys(FLOWS, (2, 20, 2, 2)))}
    (path,) = sea.replay({"temperature": temperature}, format="roms", levels=1).files
    assert 2 - 1e-9 <= read(path, "river_temp").min() < read(path, "river_temp").max() <= 20
    assert "as rivers flow backwards at times" in caplog.text


def test_the_closing_check_notices_a_wrong_file(sea, monkeypatch):
    from hdplugin.replay import tracer_files

    stored = tracer_files._Variable.stored
    monkeypatch.setattr(tracer_files._Variable, "stored", lambda *arguments: 1.00001 * stored(*arguments))
    with pytest.raises(HdPluginError, match=r"out\.nc: was not written\. dye: read as"):
        sea.replay(DYE)
    assert not (sea.folder / "out.nc").exists()


@pytest.mark.parametrize(
    ("format", "title"), [("mitgcm", "MITgcm"), ("mom6", "MOM6"), ("croco", "CROCO"), ("hd", "hd")]
)
def test_a_model_refuses_by_name_what_it_cannot_take(sea, format, title):
    with pytest.raises(HdPluginError, match=rf"{title} cannot take tracers\.dye"):
        sea.replay(DYE, format=format)


def test_roms_gets_nutrients_in_moles_and_others_as_passive_tracers(sea, caplog):
    tracers = {"silt": {"value": 3, "units": "g/l"}, "nitrate": {"value": 62.004, "units": "mg NO3/l"}} | DYE
    result = sea.replay(tracers, format="roms", levels=2)
    for name, value in {"river_dye_01": 3, "river_NO3": 1000, "river_dye_02": 1}.items():
        np.testing.assert_allclose(read(result.files[0], name), value)
    assert "LtracerSrc == F T T T F\n" in str(result) and "counts it in moles" not in caplog.text
    result = sea.replay({"NO3": {"value": 14.007, "units": "mg/l"}}, format="roms", levels=2)
    np.testing.assert_allclose(read(result.files[0], "river_NO3"), 1000)
    assert "its mass is taken as that of N" in caplog.text


def test_check_tries_the_tracers(sea):
    assert "Budget of dye, means in kg s-1: raw 1000" in str(commands.check(sea.config(DYE)))


def test_a_replay_without_tracers_does_not_load_them(sea):
    script = (
        "import sys, hdplugin.commands as c; c.replay(sys.argv[1]); print([m for m in sys.modules if 'tracer' in m])"
    )
    loaded = run([sys.executable, "-c", script, sea.config({})]).stdout
    assert "hdplugin.config.tracers" in loaded and "hdplugin.tracers" not in loaded and "tracer_files" not in loaded
