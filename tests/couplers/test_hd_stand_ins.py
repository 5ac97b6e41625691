"""The stand-ins for HD's two modules, called in HD's order."""

import shutil
from datetime import timedelta

import cftime
import numpy as np
import pytest
from bridging import HOSTS, TRAPS, host, library, succeed
from support import assert_refused, expected, read, run, synthetic, synthetic_config, write_config, write_netcdf

from hdplugin import HdPluginError, Plugin, commands
from hdplugin.couplers.hd_job.namelist import load_any_config
from hdplugin.demo.files import write_discharge
from hdplugin.rivers.network.reader import read_config_network

FACTORS, COUPLING = "bias_correction_parameter.nc", "hdcouple.nc"


def run_hd(folder, ibc_type, dn_bcpara=FACTORS, coupling_file=COUPLING, keys=""):
    """With `keys` None there is no namelist."""
    for name in ("hdpara.nc", FACTORS, COUPLING):
        shutil.copyfile(synthetic() / name, folder / name)
    if keys is not None:
        (folder / "namelist.hd").write_text(
            f"&HD_CTL year1=2000, iout=3, coupling_type=2, ibc_type={ibc_type}, dn_bcpara='{dn_bcpara}'\n"
            f"coupling_file='{coupling_file}' {keys} /\n"
        )
    expected("water_to_ocean").tofile(folder / "discharge.bin")
    sources = [HOSTS / "hd_shell.f90", *sorted(library("gfortran").glob("hd/*")), HOSTS / "hd_calls.f90"]
    executable = host("gfortran", TRAPS, *sources, built_with="gfortran")
    return run([executable, ibc_type, dn_bcpara, coupling_file], cwd=folder)


def results(folder):
    """The mouth mask, and for each step the corrected and the remapped field."""
    values = np.fromfile(folder / "results.bin")
    corrected, inflow = np.split(values[96 * 120 :].reshape(60, -1), [96 * 120], axis=1)
    return values[: 96 * 120].reshape(96, 120), corrected.reshape(60, 96, 120), inflow.reshape(60, 60, 72)


@pytest.mark.parametrize("ibc_type, keys", [(0, ""), (1, ""), (2, ""), (1, None)])
def test_hds_own_files_give_hds_bits(tmp_path, ibc_type, keys):
    succeed(run_hd(tmp_path, ibc_type, keys=keys))
    mouths, corrected, inflow = results(tmp_path)
    np.testing.assert_array_equal(np.sign(mouths), np.sign(read(tmp_path / COUPLING, "FMOU_HD_TO_NEMO")))
    assert corrected.tobytes() == expected(f"bc_type{ibc_type}" if ibc_type else "water_to_ocean").tobytes()
    assert inflow.tobytes() == expected(f"ocean_type{ibc_type}").tobytes()


def test_the_means_are_written_and_do_not_count_in_the_budget(tmp_path):
    config = synthetic_config(tmp_path, run={"restart_out": "end.nc"})
    with Plugin.from_config(config) as plugin:
        for field in expected("water_to_ocean"):
            plugin.step(field)
    (tmp_path / "end.nc").unlink()
    succeed(run_hd(tmp_path, 1, config.name, config.name))
    assert results(tmp_path)[2].tobytes() == expected("ocean_type2").tobytes()
    assert Plugin.from_config(synthetic_config(tmp_path, run={"restart_in": "end.nc"})).budget() == plugin.budget()
    means = [expected("ocean_type0")[day : day + 7].mean(axis=0) for day in range(0, 60, 7)]
    np.testing.assert_allclose(read(tmp_path / "discharge_on_ocean.nc", "discharge_on_ocean"), means, rtol=1e-6)
    assert read(tmp_path / "discharge_on_ocean.nc", "time").tolist() == [*range(6, 60, 7), 60]


@pytest.mark.parametrize("mode", [1, 2])
def test_sink_water_is_passed_on_once(tmp_path, mode):
    expected(f"outflow_type2_sinks{mode}").tofile(tmp_path / "outflow.bin")
    config = synthetic_config(tmp_path, run={"restart_out": "end.nc"})
    succeed(run_hd(tmp_path, 2, config.name, keys=f"icpl_sinks={mode}"))
    inflow = results(tmp_path)[2]
    assert inflow.tobytes() == expected(f"ocean_type2_sinks{mode}").tobytes()
    budget = Plugin.from_config(synthetic_config(tmp_path, run={"restart_in": "end.nc"})).budget()
    assert budget.delivered == pytest.approx(inflow.sum(), rel=1e-12)
    assert budget.raw + budget.added == pytest.approx(budget.delivered + budget.unlinked, rel=1e-12)


def test_the_namelist_dates_each_step(tmp_path):
    write_config(tmp_path, correction={"periods": [{"factors": FACTORS, "end": "2000-03-10"}]})
    done = run_hd(tmp_path, 2, "hdplugin.yaml", keys="month1=3, delta_time=21600")
    assert_refused(done, "none of correction.periods holds 2000-03-11.")
    assert (tmp_path / "results.bin").stat().st_size == 8 * (96 * 120 + 40 * (96 * 120 + 60 * 72))
    assert not (tmp_path / "discharge_on_ocean.nc").exists()


@pytest.mark.parametrize(
    "arguments, phrase",
    [((2, "gone.nc"), "gone.nc: cannot be read"), ((3,), "ibc_type is 3"), ((2, FACTORS, "hdplugin.yaml"), "m3 s-1")],
)
def test_bad_input_ends_hd_with_an_error_status(tmp_path, arguments, phrase):
    synthetic_config(tmp_path, ocean={"units": "kg m-2 s-1"})
    assert_refused(run_hd(tmp_path, *arguments), phrase)


@pytest.mark.parametrize(
    "keys, start",
    [
        ("date_start=20000116, date_end=20000315", cftime.DatetimeProlepticGregorian(2000, 1, 16)),
        ("nstep=360", cftime.Datetime360Day(2000, 1, 1)),
        ("year1=0", cftime.DatetimeProlepticGregorian(0, 1, 1)),
        ("year1=9999, month1=12", cftime.DatetimeProlepticGregorian(9999, 12, 1)),
    ],
)
def test_seasonal_factors_get_the_true_date(tmp_path, keys, start):
    config = synthetic_config(tmp_path, "seasonal", correction={"factors": synthetic("seasonal.nc")})
    succeed(run_hd(tmp_path, 2, config.name, keys=keys))
    with Plugin.from_config(config) as plugin:
        inflow = [plugin.step(field, start + timedelta(day)) for day, field in enumerate(expected("water_to_ocean"))]
    assert results(tmp_path)[2].tobytes() == np.array(inflow).tobytes()


def test_a_chain_that_drops_the_state_is_warned_and_one_that_keeps_it_is_not(tmp_path):
    """Also with steps of six hours, whose length the first step must know."""
    factors = synthetic("timing.nc")

    def job(keys, **run):
        write_config(tmp_path, correction={"factors": factors, "timing": True}, run=run)
        return succeed(run_hd(tmp_path, 2, "hdplugin.yaml", keys=f"delta_time=21600, {keys}")).stderr

    assert "starts cold" not in job("", restart_out="1.nc")
    with Plugin.from_config(
        synthetic_config(tmp_path, correction={"factors": factors, "timing": True}, run={"step_seconds": 21600})
    ) as plugin:
        inflow = [plugin.step(field) for field in expected("water_to_ocean")]
    assert results(tmp_path)[2].tobytes() == np.array(inflow).tobytes() and plugin.budget().stored
    write_netcdf(tmp_path / "hdstart.nc", {"current_date": np.int32(20000115)})
    dates = "date_start=20000116, date_end=20000130"
    assert "hdstart.nc continues an earlier job" in job(dates, restart_out="2.nc")
    assert "warning" not in job(dates, restart_in="1.nc", restart_out="3.nc")


def test_an_unknown_date_is_refused_only_where_it_is_needed(tmp_path):
    write_netcdf(tmp_path / "hdstart.nc", {"current_date": np.int32(20000115)})
    succeed(run_hd(tmp_path, 2))
    config = synthetic_config(tmp_path, "seasonal", correction={"factors": synthetic("seasonal.nc")})
    assert_refused(run_hd(tmp_path, 2, config.name), "needs the date", "Give date_start and date_end")


def test_one_strict_configuration_serves_a_chain_and_its_replay(tmp_path, monkeypatch, caplog):
    correction = {"factors": synthetic("timing.nc"), "timing": True}
    write_config(tmp_path, correction=correction, run={"restart_in": "$IN", "restart_out": "$OUT", "strict": True})
    first, second = "date_start=20000101, date_end=20000229", "date_start=20000301, date_end=20000429"

    def job(keys, restart_in, restart_out):
        monkeypatch.setenv("IN", restart_in)
        monkeypatch.setenv("OUT", restart_out)
        return run_hd(tmp_path, 2, "hdplugin.yaml", keys=keys)

    write_netcdf(tmp_path / "hdstart.nc", {"current_date": np.int32(19991231)})  # of a spin-up without the plugin
    for _ in range(2):
        succeed(job(first, "", "restart_200003.nc"))
    write_netcdf(tmp_path / "hdstart.nc", {"current_date": np.int32(20000229)})
    assert_refused(job(second, "", "restart_200005.nc"), "run.restart_in is not set")
    with pytest.raises(HdPluginError, match=r"run\.restart_in is not set"):
        commands.check(tmp_path / "namelist.hd")
    succeed(job(second, "restart_200003.nc", "restart_200005.nc"))

    network = read_config_network(load_any_config(tmp_path / "namelist.hd"))
    write_discharge(tmp_path / "hd_2000-03-02_hd_meanflow.nc", network, expected("water_to_ocean"), "2000-03-01")
    write_config(tmp_path, correction=correction, run={"restart_in": "$IN", "restart_out": "$OUT"})
    (replayed,) = commands.replay(tmp_path / "namelist.hd").files
    np.testing.assert_allclose(read(replayed, "discharge_on_ocean"), results(tmp_path)[2], rtol=1e-5)
    assert "another date" not in caplog.text
    monkeypatch.setenv("IN", "restart_200005.nc")
    monkeypatch.setenv("OUT", "restart_200007.nc")
    assert "the last on 2000-04-29" in str(commands.check(tmp_path / "namelist.hd"))
    assert "its last step was on 2000-04-29, but this job starts on 2000-03-01" in caplog.text
