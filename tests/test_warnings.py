"""Each warning comes once for a command or plugin, and `run.strict` makes it an error."""

import sys

import numpy as np
import pytest
import stateful
from replays import Case
from support import run_ranks, write_config

from hdplugin import HdPluginError, Plugin, commands
from hdplugin.errors import warn, warning_scope
from hdplugin.threads import ordered_map

STRICT = "run.strict makes this warning an error"


def with_a_gap(folder, strict):
    case = Case(folder)
    case.discharge([1.0] * 3, "flow1.nc", start="2000-01-01")
    case.discharge([1.0] * 3, "flow2.nc", start="2000-02-01")
    config = case.config()
    config.write_text(f"{config.read_text()}run: {{strict: {strict}}}\n")
    return case, config


def test_a_warning_comes_once_from_any_thread(caplog):
    with warning_scope():
        list(ordered_map(warn, ["one", "two", "one"] * 3, threads=2))
    assert sorted(caplog.messages) == ["hdplugin: warning: one", "hdplugin: warning: two"]


def test_a_second_command_warns_again_and_is_not_strict(tmp_path, caplog):
    with pytest.raises(HdPluginError, match=STRICT):
        commands.check(with_a_gap(tmp_path, True)[1])
    commands.replay(with_a_gap(tmp_path, False)[1])
    assert caplog.text.count("gap in time") == 2


def test_a_strict_replay_ends_on_all_ranks_and_leaves_nothing(tmp_path):
    case, config = with_a_gap(tmp_path, True)
    before = case.names()
    script = f"""
from mpi4py import MPI
from hdplugin import HdPluginError, commands
assert MPI.COMM_WORLD.size == 2
try:
    commands.replay({str(config)!r}, comm=MPI.COMM_WORLD)
except HdPluginError as error:
    print(error)
"""
    done = run_ranks(2, sys.executable, "-c", script)
    assert done.stdout.count(STRICT) == 2, done.stderr
    assert case.names() == before


def test_a_strict_plugin_does_not_start(tmp_path):
    with pytest.raises(HdPluginError, match=f"restart_out is not set.*{STRICT}"):
        Plugin.from_config(stateful.settings(run={"strict": True}))


def test_a_strict_plugin_that_warns_in_a_step_writes_no_restart(tmp_path):
    config = write_config(tmp_path, **stateful.settings(run={"strict": True, "restart_out": "restart.nc"}))
    days = np.datetime64("2001-01-01") + np.array([0, 1, 2, 30])
    with (
        pytest.raises(HdPluginError, match=f"28 days after the last step.*{STRICT}"),
        Plugin.from_config(config) as run,
    ):
        for field, day in zip(stateful.flows(4), days, strict=True):
            run.step(field, day)
    assert not (tmp_path / "restart.nc").exists()
