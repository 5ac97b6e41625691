"""Comparing runs on real MPI ranks with a serial one."""

import sys

import numpy as np
from support import ROOT, run_ranks

from hdplugin import Plugin

RANKS = ROOT / "tests" / "ranks"


def assert_like_serial(folder, ranks, fields, configs):
    np.save(folder / "fields.npy", fields)
    done = run_ranks(
        ranks, sys.executable, RANKS / "decomposed.py", ranks, folder / "fields.npy", folder / "r.npz", *configs
    )
    assert done.returncode == 0, done.stderr
    results = np.load(folder / "r.npz")
    for number, config in enumerate(configs):
        with Plugin.from_config(config) as plugin:
            expected = np.array([plugin.step(field) for field in fields])
        for kind in ("block", "round_robin", "random"):
            assert results[f"{number} {kind}"].tobytes() == expected.tobytes(), (config.name, kind)
            assert results[f"{number} {kind} budget"] == repr(plugin.budget())
    return expected
