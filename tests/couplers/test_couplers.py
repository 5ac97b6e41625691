"""The example host, OASIS3-MCT and YAC. Both couplers can fail with status 0, so the received values are compared."""

import shutil
import sys
from functools import cache
from importlib.util import find_spec

import numpy as np
import pytest
from bridging import HOSTS, library, succeed
from support import assert_refused, hdplugin, mpiexec, program, read, run, run_ranks, synthetic, synthetic_config

FLUX = {"mapping": None, "spread_radius_km": 30, "units": "kg m-2 s-1"}


@cache
def example():
    succeed(run([program("make"), "river", "oasis"], cwd=library() / "example"))
    return library() / "example"


def set_up_example(folder, flag):
    shutil.copy(example() / "namcouple", folder)
    (folder / "example.nml").write_text(
        f"&example use_hdplugin={flag}, network='{synthetic('hdpara.nc')}', ocean_extents=72, 60 /\n"
    )


def replay(folder, discharge, **sections):
    """Write hdplugin.yaml, and return the field that a replay of `discharge` gives."""
    config = synthetic_config(
        folder, replay={"input": discharge, "output": "replay.nc", "precision": "float64"}, **sections
    )
    succeed(hdplugin("replay", config))
    field = read(folder / "replay.nc", "discharge_on_ocean")
    assert field.sum() > 0
    return field


def spreading():
    return FLUX | {"grid": synthetic("ocean_mask.nc")}


def run_oasis(folder):
    succeed(run([mpiexec(), "-n", 2, example() / "river_oasis", ":", "-n", 2, example() / "ocean_oasis"], cwd=folder))
    assert len(list(folder.glob("debug.root.*"))) == 2
    assert all("SUCCESSFUL RUN" in path.read_text() for path in folder.glob("debug.root.*"))
    return read(folder / "ocean_inflow.nc", "inflow")


def test_the_example_runs_in_the_demo_as_shipped(tmp_path):
    succeed(hdplugin("demo", tmp_path))
    shutil.copy(example() / "example.nml", tmp_path)
    assert "ranks: 3" in succeed(run_ranks(3, example() / "river", cwd=tmp_path)).stderr
    assert read(tmp_path / "river_inflow.nc", "inflow").sum() > 0


def test_with_the_flag_off_the_example_starts_no_python(tmp_path):
    set_up_example(tmp_path, False)
    succeed(run_ranks(2, example() / "river", cwd=tmp_path, env={"PYTHONHOME": str(tmp_path)}))
    assert (tmp_path / "river_discharge.nc").exists() and not (tmp_path / "river_inflow.nc").exists()


def test_the_oasis_ocean_receives_what_a_replay_gives(tmp_path):
    set_up_example(tmp_path, True)
    synthetic_config(tmp_path)
    received = run_oasis(tmp_path)
    assert received.tobytes() == replay(tmp_path, "river_discharge.nc").tobytes()


def test_oasis_accepts_scrip_weights(tmp_path):
    set_up_example(tmp_path, False)
    config = synthetic_config(tmp_path, ocean=spreading())
    succeed(hdplugin("map", config, "--output", tmp_path / "rmp.nc", "--format", "scrip"))
    namcouple = (tmp_path / "namcouple").read_text().replace("ocgr ocgr", "120 96 72 60 hdgr ocgr")
    (tmp_path / "namcouple").write_text(namcouple.replace("CHECKIN\nINT=1", "MAPPING\nrmp.nc src"))
    received = run_oasis(tmp_path)
    expected = replay(tmp_path, "river_discharge.nc", enabled=False, ocean=spreading())
    np.testing.assert_allclose(received, expected, rtol=1e-14)


def run_yac(folder, ranks=2, river=(), ocean=(), options=("--ocean", "ocean:OCEAN_GRID:runoff")):
    """Two ranks for each model, and `ranks` for the component."""
    if not find_spec("yac"):
        pytest.skip("yac is not installed")
    model = ["-n", 2, sys.executable, HOSTS / "yac_models.py"]
    command = [*model, "river", synthetic(), *river, ":", *model, "ocean", synthetic(), *ocean]
    if ranks:
        command += [":", "-n", ranks, sys.executable, "-m", "hdplugin", "yac", "hdplugin.yaml", *options]
    done = run([mpiexec(), *command], cwd=folder)
    assert f"ocean ranks: 2 of {4 + ranks}" in done.stdout, done.stderr
    assert not list(folder.glob(".hdplugin-*"))
    return done


def test_the_yac_ocean_receives_what_a_replay_gives(tmp_path):
    factors = synthetic("bias_correction_parameter.nc")
    periods = {"factors": None, "periods": [{"factors": factors, "start": "2000-01-01", "end": "2000-02-29"}]}
    expected = replay(tmp_path, synthetic("hd_meanflow.nc"), correction=periods, ocean=spreading())
    assert "ranks: 2\n" in succeed(run_yac(tmp_path)).stderr
    assert np.load(tmp_path / "received.npy").tobytes() == expected.tobytes()


def test_a_yac_ocean_with_longer_steps_receives_means_up_to_the_end_date(tmp_path):
    steps = replay(tmp_path, synthetic("hd_meanflow.nc"))
    options = ["--ocean", "ocean:OCEAN_GRID:runoff", "--include-end"]
    succeed(run_yac(tmp_path, 1, ["hours=6", "days=4", "steps=17"], ["steps=5"], options))
    expected = [steps[0], *steps[1:17].reshape(4, 4, 60, 72).mean(axis=1)]
    np.testing.assert_allclose(np.load(tmp_path / "received.npy"), expected, rtol=1e-14)


def test_models_that_wait_for_an_exchange_at_the_end_date_are_ended(tmp_path):
    synthetic_config(tmp_path)
    options = ["--ocean", "ocean:OCEAN_GRID:runoff", "--timeout", "10"]
    done = run_yac(tmp_path, 1, ["days=2", "steps=3"], ["steps=3"], options)
    assert done.returncode == 2
    assert "add --include-end" in done.stderr


@pytest.mark.parametrize(
    "fault, phrase",
    [
        ({"river": ["shift=0.02"]}, "HD:HD_GRID:river_runoff: sends nothing for 279 mouths or sinks"),
        ({"ocean": ["shift=0.02"]}, "ocean:OCEAN_GRID:runoff: has 0 unmasked cells"),
        ({"options": ["--ocean", "ocean:OCEAN_GRID:rivers"]}, "ocean:OCEAN_GRID:runoff"),
    ],
)
def test_the_yac_component_ends_the_job_if_water_would_be_lost(tmp_path, fault, phrase):
    synthetic_config(tmp_path)
    done = run_yac(tmp_path, 1, **fault)
    assert done.returncode == 2
    assert phrase in done.stderr


def test_a_component_without_yac_ends_the_job(tmp_path):
    (tmp_path / "yac.py").write_text("raise ImportError('broken')")
    model = [sys.executable, "-c", "from mpi4py import MPI; assert MPI.COMM_WORLD.size == 2; MPI.COMM_WORLD.Barrier()"]
    component = [sys.executable, "-m", "hdplugin", "yac", "hdplugin.yaml", "--ocean", "a:b:c"]
    done = run([mpiexec(), "-n", 1, *model, ":", "-n", 1, *component], timeout=60, cwd=tmp_path)
    assert_refused(done, "YAC does not load (broken)")


def test_yac_accepts_its_weights(tmp_path):
    expected = replay(tmp_path, synthetic("hd_meanflow.nc"), enabled=False, ocean=spreading())
    succeed(hdplugin("map", tmp_path / "hdplugin.yaml", "--output", tmp_path / "weights.nc", "--format", "yac"))
    succeed(run_yac(tmp_path, 0, ocean=["weights=weights.nc"]))
    np.testing.assert_allclose(np.load(tmp_path / "received.npy"), expected, rtol=1e-14)
