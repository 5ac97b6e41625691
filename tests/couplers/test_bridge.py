"""Fortran and C hosts that load the plugin."""

import shutil
import sys
from datetime import datetime, timedelta

import netCDF4
import numpy as np
import pytest
import stateful
from bridging import HOSTS, TRAPS, host, library, succeed, words
from support import (
    assert_refused,
    expected,
    hdplugin,
    mpiexec,
    run,
    run_ranks,
    synthetic,
    synthetic_config,
    write_config,
    write_netcdf,
)

from hdplugin import Plugin


def driver():
    """Linked to the system's netCDF, and with floating-point traps."""
    return host("mpif90", TRAPS, HOSTS / "driver.f90", *words("nf-config", "--fflags"), "-lnetcdff", "-lnetcdf")


def write_job(folder, river=(96, 120), ocean=(60, 72), **job):
    defaults = {"config": "hdplugin.yaml", "input": str(synthetic("step_fields_f64.nc")), "last": 60}
    lines = (f"{key} = {value!r}" for key, value in (defaults | job).items())
    shapes = f"river = {river[1]}, {river[0]}", f"ocean = {ocean[1]}, {ocean[0]}"
    (folder / "job.nml").write_text("&job\n" + "\n".join([*shapes, *lines]) + "\n/\n")


def drive(folder, ranks, **job):
    """The inflow (time, y, x) that these ranks get."""
    write_job(folder, **job)
    done = succeed(run_ranks(ranks + job.get("split", False), driver(), cwd=folder))
    assert done.stdout == f"ranks: {ranks}\n"
    ocean = job.get("ocean", (60, 72))
    inflow = np.full((job.get("last", 60) - job.get("first", 1) + 1, np.prod(ocean)), np.nan)
    for rank in range(ranks):
        values = np.fromfile(folder / f"inflow_{rank}.bin")
        cells, *steps = values[1:].reshape(len(inflow) + 1, int(values[0]))
        inflow[:, cells.astype(int) - 1] = steps
    return inflow.reshape(-1, *ocean)


@pytest.mark.parametrize(
    "ranks, job",
    [
        (1, {}),
        (2, {"clear": False}),
        (3, {"apart": True}),
        (4, {}),
        (2, {"by_default": True}),
        (1, {"split": True}),
        (3, {"split": True}),
    ],
)
def test_matches_hd_to_the_bit(tmp_path, ranks, job):
    synthetic_config(tmp_path)
    assert drive(tmp_path, ranks, **job).tobytes() == expected("ocean_type2").tobytes()


def test_a_restart_in_the_middle_of_a_day_on_other_ranks(tmp_path):
    def piece(ranks, first, last, **run):
        synthetic_config(tmp_path, correction={"factor_from": "daily_mean"}, run=run)
        return drive(tmp_path, ranks, first=first, last=last, hours=6, restart=f"after_{first}_{last}.nc")

    whole = piece(2, 1, 40)
    parts = [piece(3, 1, 14, restart_out="middle.nc"), piece(4, 15, 40, restart_in="middle.nc")]
    assert np.concatenate(parts).tobytes() == whole.tobytes()
    with netCDF4.Dataset(tmp_path / "after_1_40.nc") as one, netCDF4.Dataset(tmp_path / "after_15_40.nc") as two:
        assert one.variables and one.__dict__ == two.__dict__
        for name in one.variables:
            assert one[name][...].tobytes() == two[name][...].tobytes()
    assert not np.array_equal(piece(1, 15, 40)[0], whole[14])  # the restart matters


@pytest.mark.parametrize("apart", [False, True])
def test_a_chain_of_jobs_with_state_equals_python_to_the_bit(tmp_path, apart):
    flows = stateful.flows(24, seed=1)
    path = write_netcdf(tmp_path / "flows.nc", water_to_ocean=("time lat lon", flows))
    with Plugin.from_config(stateful.settings()) as plugin:
        inflow = [plugin.step(flow, datetime(2000, 1, 1) + n * timedelta(hours=6)) for n, flow in enumerate(flows)]
    budget = plugin.budget()

    def piece(ranks, first, last, **run):
        write_config(tmp_path, **stateful.settings(run=run))
        grids = {"river": stateful.SHAPE, "ocean": stateful.SHAPE, "input": str(path)}
        return drive(tmp_path, ranks, first=first, last=last, hours=6, apart=apart, **grids)

    parts = [piece(2, 1, 10, restart_out="middle.nc"), piece(3, 11, 24, restart_in="middle.nc")]
    assert np.concatenate(parts).tobytes() == np.array(inflow).tobytes()
    terms = [budget.raw, budget.delivered, budget.stored, budget.volume("delivered"), budget.volume("stored")]
    assert np.fromfile(tmp_path / "budget.bin").tolist() == terms
    assert abs(budget.stored) > 1


@pytest.mark.parametrize(
    "fault, phrase, job",
    [
        ("config", "missing.yaml: cannot be read", {}),
        ("from_zero", "river_cells holds 0. Give flat indices counted from 1.", {}),
        ("discharge", "discharge has 5759 values, but river_cells has 5760", {}),
        ("inflow", "inflow has 2159 values, but ocean_cells has 2160", {"apart": True}),
        ("time", "time is [2000, 13, 2, 0]", {"apart": True}),
        ("fill", "fill value 1e+30", {}),
    ],
)
def test_a_fault_on_one_rank_reaches_all(tmp_path, fault, phrase, job):
    synthetic_config(tmp_path)
    write_job(tmp_path, fault=fault, use_stat=True, **job)
    done = succeed(run_ranks(2, driver(), cwd=tmp_path, timeout=60))
    assert "ranks: 2" in done.stdout
    assert done.stdout.count(phrase) == done.stdout.count("(on rank 1)") == 2, done.stdout


@pytest.mark.parametrize("fault, phrase", [("inflow", "inflow has 2159 values"), ("finalize", "rank 1 is in close")])
def test_without_stat_the_whole_job_ends(tmp_path, fault, phrase):
    synthetic_config(tmp_path)
    write_job(tmp_path, fault=fault, split=True)
    done = run_ranks(3, driver(), cwd=tmp_path, timeout=60)
    assert "ranks: 2" in done.stdout
    assert_refused(done, phrase)


@pytest.mark.parametrize(
    "broken, phrase",
    [
        ("PYTHONHOME", "Unset PYTHONHOME"),
        ("_cffi_backend", "does not load cffi"),
        ("numpy", "cannot load hdplugin (broken)"),
        ("mpi4py", "mpi4py does not load (broken)"),
    ],
)
def test_a_python_that_cannot_start_on_one_rank(tmp_path, broken, phrase):
    synthetic_config(tmp_path)
    write_job(tmp_path, use_stat=True)
    (tmp_path / f"{broken}.py").write_text("raise ImportError('broken')")
    setting = f"{broken if broken.isupper() else 'PYTHONPATH'}={tmp_path}"
    done = succeed(run([mpiexec(), "-n", 1, driver(), ":", "-n", 1, "env", setting, driver()], 60, cwd=tmp_path))
    assert "ranks: 2" in done.stdout
    assert done.stdout.count(phrase) == done.stdout.count("(on rank 1)") == 2, done.stdout


def test_a_host_without_mpi_or_python_on_its_path(tmp_path):
    synthetic_config(tmp_path, enabled=False).rename(tmp_path / "off.yaml")
    synthetic_config(tmp_path)
    expected("water_to_ocean")[30].tofile(tmp_path / "discharge.bin")
    executable = host("gfortran", TRAPS, "-std=f2018", HOSTS / "serial.f90", built_with="gfortran")
    assert not any("libmpi" in word for word in words("ldd", executable))
    done = run([shutil.which("env"), "-i", executable], cwd=tmp_path)
    assert_refused(done, "not initialised")
    phrases = {
        "early": "not initialised",
        "short": "missing.yaml",
        "comm": "built without MPI",
        "calendar": "calendar is 'lunar'",
        "empty": "owned by no rank",
        "twice": "init was called twice",
        "transposed": "discharge has shape (96, 120), but the river grid has (120, 96)",
        "turned": "inflow has shape (60, 72), but the ocean grid has (72, 60)",
        "size": "inflow has 4319 values, but the ocean grid has 4320",
        "day": "no date in the calendar 360_day",
        "packed": "time is [20000101]",
    }
    messages = dict(line.split(": ", 1) for line in done.stdout.splitlines())
    assert messages.keys() == phrases.keys()
    for label, phrase in phrases.items():
        assert phrase in messages[label]
    fields = np.fromfile(tmp_path / "inflow.bin").reshape(4, 60, 72)
    np.testing.assert_array_equal(fields, [*[expected("ocean_type2")[30]] * 3, expected("ocean_type0")[30]])


def test_a_c_host_keeps_its_signals_locale_and_environment(tmp_path):
    synthetic_config(tmp_path, run={"step_seconds": 3600})
    expected("water_to_ocean")[30].tofile(tmp_path / "discharge.bin")
    executable = host("mpicc", "-Wall", "-Werror", HOSTS / "host.c")
    done = succeed(run_ranks(2, executable, cwd=tmp_path, env={"LC_ALL": "C.UTF-8"}))
    assert done.stdout.startswith("ranks: 2\nmissing.yaml: cannot be read")
    delivered, volume = map(float.fromhex, done.stdout.split()[-2:])
    assert (delivered, volume) == pytest.approx(2 * expected("ocean_type2")[30].sum() * np.array([1, 3600]), rel=1e-13)
    for field in np.fromfile(tmp_path / "inflow.bin").reshape(2, 60, 72):
        np.testing.assert_array_equal(field, expected("ocean_type2")[30])
    assert Plugin.from_config(synthetic_config(tmp_path, run={"restart_in": "restart.nc"})).budget().steps == 2


@pytest.mark.parametrize(
    "folder, env, phrase",
    [
        ("lib", {"FC": "no-such-fortran"}, "FC=gfortran"),
        ("lib", {"FC": sys.executable}, "failed. Check FC"),
        ("a,b", {}, "run path"),
        ("file/lib", {}, "not a writable folder"),
    ],
)
def test_a_failed_build_leaves_nothing(tmp_path, folder, env, phrase):
    (tmp_path / "file").touch()
    assert_refused(hdplugin("bridge", tmp_path / folder, env=env), phrase)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_building_again_keeps_an_edited_example(tmp_path):
    shutil.copytree(library("gfortran"), tmp_path / "with space")
    (tmp_path / "with space/example/example.nml").write_text("edited")
    assert "without MPI" in succeed(hdplugin("bridge", "with space", cwd=tmp_path, env={"FC": "gfortran"})).stdout
    assert (tmp_path / "with space/example/example.nml").read_text() == "edited"
    flags = words("pkg-config", "--libs", "hdplugin", env={"PKG_CONFIG_PATH": str(tmp_path / "with space")})
    assert f"-Wl,-rpath,{tmp_path}/with space" in flags
