"""Replays that are killed, run out of disk, or meet each other."""

import os
import random
import resource
import signal
import subprocess
import sys
import time

import netCDF4
import numpy as np
import pytest
from replays import TARGET, Case
from support import MPI_ENVIRONMENT, assert_refused, hdplugin, mpiexec, read

from hdplugin.replay.work_folder import WorkFolder

MONTHS = 120


@pytest.fixture
def case(tmp_path):
    case = Case(tmp_path)
    case.discharge(np.random.default_rng(0).lognormal(3.5, 1.5, 2 * 30 * MONTHS), step_days=0.5, calendar="360_day")
    case.config({"factor_from": "daily_mean"}, output="out/inflow_{year}.nc")
    return case


def outputs(case):
    return {path.name: path.read_bytes() for path in (case.folder / "out").glob("*.nc")}


def clear(case):
    for path in (case.folder / "out").glob("*.nc"):
        path.unlink()


def start(case, *launcher):
    command = [*launcher, sys.executable, "-m", "hdplugin", "replay", case.folder / "hdplugin.yaml"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, env=os.environ | MPI_ENVIRONMENT, **pipes)


def wait_for(case, process, files):
    """Until that many parts and output files exist, or the process has ended."""
    out, deadline = case.folder / "out", time.monotonic() + 60
    while process.poll() is None and len([*out.glob(".*.work/*.zip"), *out.glob("*.nc")]) < files:
        assert time.monotonic() < deadline
        time.sleep(0.001)


def interrupted(case, files=20):
    process = start(case)
    wait_for(case, process, files)
    process.kill()
    process.communicate()
    assert process.returncode == -signal.SIGKILL


def replay(case, **options):
    return hdplugin("replay", case.folder / "hdplugin.yaml", **options)


def test_killed_twenty_times_and_resumed(case):
    whole = replay(case)
    expected, chance, kills = outputs(case), random.Random(0), 0
    while kills < 20:
        clear(case)
        for files in sorted(chance.sample(range(1, MONTHS + 8), 6)):  # the last few fall into the writing of outputs
            process = start(case)
            wait_for(case, process, files)
            time.sleep(chance.uniform(0, 0.004))
            process.kill()
            process.communicate()
            kills += process.returncode == -signal.SIGKILL
            assert outputs(case).items() <= expected.items()
        done = replay(case)
        assert (done.returncode, done.stdout) == (0, whole.stdout)
        assert outputs(case) == expected
        assert len(os.listdir(case.folder / "out")) == len(expected) == 10


def test_finished_months_are_reused_unless_damaged(case):
    replay(case)
    expected = outputs(case)
    clear(case)
    interrupted(case)
    parts = list(case.folder.glob("out/.*.work/*.zip"))
    content = bytearray(parts[0].read_bytes())
    content[40] ^= 1
    parts[0].write_bytes(content)
    assert f"resuming: {len(parts) - 1} of {MONTHS} months" in replay(case).stderr
    assert outputs(case) == expected


@pytest.mark.parametrize("change", ["setting", "input", "factors"])
def test_months_from_other_inputs_are_not_reused(case, change):
    interrupted(case)
    if change == "setting":
        case.config({"factor_from": "daily_mean", "smoothing": 0.2}, output="out/inflow_{year}.nc")
    else:
        path, variable = (
            (case.folder / "flow.nc", "friv") if change == "input" else (case.folder / "factors.nc", "Factor_Mid")
        )
        before = path.stat()
        with netCDF4.Dataset(path, "a") as dataset:
            dataset[variable][0] = 7
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    done = replay(case)
    assert done.returncode == 0 and "resuming" not in done.stderr
    resumed = outputs(case)
    replay(case)
    assert outputs(case) == resumed


@pytest.mark.parametrize("limit", [1000, 12_000, 30_000, 70_000])
def test_a_full_disk(case, limit):
    """A limit on the size of files makes writes fail as a full disk does: in a part, in the header, in the records."""
    replay(case)
    expected = outputs(case)
    done = replay(case, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert_refused(done, "cannot be written", "free space")
    assert outputs(case) == expected
    assert not list(case.folder.glob("out/*.tmp"))
    done = replay(case)
    assert done.returncode == 0 and ("resuming" in done.stderr) == (limit > 1000)
    assert outputs(case) == expected


def test_a_second_replay_to_the_same_output_is_refused(case):
    other = WorkFolder(case.folder / "out" / "inflow_{year}.nc")
    other.lock()
    assert_refused(replay(case), "another replay is writing it")
    assert other.path.exists()
    other.release(keep=False)
    both = [start(case), start(case)]
    errors = [process.communicate(timeout=60)[1] for process in both]
    assert sorted(process.returncode for process in both) in ([0, 0], [0, 2]), errors
    racing = outputs(case)
    replay(case)
    assert outputs(case) == racing


def test_a_killed_rank_ends_the_job_and_the_rest_resumes(case):
    replay(case)
    expected = outputs(case)
    clear(case)
    launcher = start(case, mpiexec(), "--timeout", "60", "-n", "3")
    wait_for(case, launcher, 6)
    with open(f"/proc/{launcher.pid}/task/{launcher.pid}/children") as file:
        ranks = file.read().split()
    assert len(ranks) == 3
    os.kill(int(ranks[1]), signal.SIGKILL)
    launcher.communicate(timeout=60)
    assert launcher.returncode != 0 and not outputs(case)
    again = start(case, mpiexec(), "--timeout", "60", "-n", "2")
    out, errors = again.communicate(timeout=90)
    assert "ranks: 2" in out and "resuming" in errors
    assert outputs(case) == expected


def test_bad_input_on_one_rank_ends_all(case):
    case.discharge([1] * 100 + [np.nan])
    launcher = start(case, mpiexec(), "--timeout", "60", "-n", "3")
    _, errors = launcher.communicate(timeout=90)
    assert launcher.returncode == 2
    assert errors.count("on 2000-04-10") == 3 and "(on rank 2)" in errors
    assert not os.listdir(case.folder / "out")


def test_bad_input_late_in_a_run_keeps_the_finished_years(case):
    case.discharge([np.nan], "flow_late.nc", start="2010-01-01", calendar="360_day")
    assert_refused(replay(case), "flow_late.nc")
    case.discharge([50], "flow_late.nc", start="2010-01-01", calendar="360_day")
    assert "resuming: 11" in replay(case).stderr
    assert read(case.folder / "out" / "inflow_2010.nc", "discharge_on_ocean")[0, *TARGET] == 100
