"""The step on real MPI ranks."""

import json
import math
import shutil
import sys

import numpy as np
import pytest
from ranks.like_serial import assert_like_serial
from support import ROOT, read, run_ranks, synthetic, synthetic_config, tiny_network, tiny_ocean, write_config

from hdplugin.step.exchange import doublings

RANKS = ROOT / "tests" / "ranks"


@pytest.mark.parametrize("ranks", [1, 2, 3, 7])
def test_same_bits_on_any_decomposition(tmp_path, ranks):
    grid = {"mapping": None, "grid": synthetic("ocean_mask.nc"), "min_sea_cells": 50}
    variants = {
        "to_mouths": {"river": {"sinks": "to_mouths"}, "basins": {"east": {"box": [7, 12, 50, 60]}}},
        "to_sea": {"river": {"sinks": "to_sea"}, "ocean": grid | {"spread_radius_km": 30, "units": "kg m-2 s-1"}},
        "cap": {"ocean": grid | {"max_flux": 2e-4, "overrides": [{"mouth": [9.958, 55.542], "cell": [30, 30]}]}},
        "plain": {},
    }
    configs = [synthetic_config(tmp_path, **each).rename(tmp_path / f"{name}.yaml") for name, each in variants.items()]
    oracle = synthetic("step_fields_f64.nc")
    plain = assert_like_serial(tmp_path, ranks, read(oracle, "water_to_ocean")[:6], configs)
    assert plain.tobytes() == read(oracle, "ocean_type2")[:6].tobytes()


@pytest.mark.parametrize("ranks", [2, 3, 7])
def test_sums_and_ties_follow_the_global_index(tmp_path, ranks):
    """Also more ranks than mouths. The last mouth lies midway between two cells."""
    tiny_network(tmp_path, [[0, 0, 0, -1, -1, 0]], [0.0, 0.1, 0.2, 0.3, 0.4, 0.5], [0.0])
    tiny_ocean(tmp_path, [[1, 1], [0, 0]], [0.0, 1.0], [0.0, 1.0])
    config = write_config(tmp_path, enabled=False, river={"network": "network.nc"}, ocean={"grid": "ocean.nc"})
    fields = np.array([[[1e16, 1, 1, 0, 0, 0]], [[1, 1, 1e16, 0, 0, 0]], [[0, 0, 0, 0, 0, 7]]])
    inflow = assert_like_serial(tmp_path, ranks, fields, [config])
    assert inflow[:, 0].tolist() == [[1e16, 0], [1e16 + 2, 0], [7, 0]]


def test_a_fault_on_one_rank_reaches_all(tmp_path):
    np.save(tmp_path / "fields.npy", read(synthetic("step_fields_f64.nc"), "water_to_ocean")[:1])
    synthetic_config(tmp_path, correction={"factors": "gone.nc"}).rename(tmp_path / "missing_factors.yaml")
    synthetic_config(tmp_path, "mean").rename(tmp_path / "mean.yaml")
    synthetic_config(tmp_path)
    (tmp_path / "copy").mkdir()
    shutil.copy(synthetic("hdcouple.nc"), tmp_path / "copy")
    synthetic_config(tmp_path / "copy", ocean={"mapping": "hdcouple.nc"})
    done = run_ranks(3, sys.executable, RANKS / "faults.py", tmp_path, timeout=60)
    assert done.returncode == 0, done.stderr
    told = json.loads(done.stdout)
    expected = {
        "bad file on all": "gone.nc: cannot be read",
        "bad file on one": "gone.nc: cannot be read",
        "no config on one": "nothing.yaml: cannot be read",
        "other settings on one": "Give every rank the same configuration",
        "copy on one": "no error",
        "cell twice": "owned twice",
        "mouth unowned": "mouths or sinks are owned by no rank",
        "target unowned": "cells that receive water are owned by no rank",
        "index outside": "the ocean grid has cells 0 to 4319",
        "nan": "discharge is NaN",
        "shape": "discharge has shape (3839,)",
        "not an array": "ValueError",
        "out": "out has shape (1441,)",
        "lonely budget": "rank 0 is in budget while rank 1 is in close",
        "host fails": "the host's own fault",
        "recovers": "steps counted: 1",
        "halo": "counted 1.000000000 times",
    }
    assert told.keys() == expected.keys()
    for name, phrase in expected.items():
        assert [phrase in message for message in told[name]] == [True] * 3, told[name]


def test_a_failing_host_does_not_hang_the_job(tmp_path):
    done = run_ranks(2, sys.executable, RANKS / "stuck_host.py", synthetic_config(tmp_path), timeout=60)
    assert done.returncode != 0
    assert "the host's own fault" in done.stderr


@pytest.mark.parametrize("size", [1, 2, 3, 7, 8, 1000])
def test_under_a_cap_a_rank_gets_all_others_in_one_message_for_each_doubling(size):
    rounds = list(doublings(size))
    assert len(rounds) == math.ceil(math.log2(size))
    assert [reach + n for reach, ranks in rounds for n in range(ranks)] == list(range(1, size))
