"""A replay under a correction with state equals the coupled step, however its months are shared out."""

import sys

import numpy as np
import pytest
from stateful import ALL, flows, network, settings
from support import read, run_ranks, write_config

from hdplugin import HdPluginError, Plugin, commands
from hdplugin.demo.files import write_discharge
from hdplugin.replay import months
from hdplugin.replay.work_folder import WorkFolder

OPTIONS = ALL | {"method": "seasonal", "factor_from": "daily_mean"}


def prepare(folder, hours, days=150):
    """The configuration, and the coupled run's inflow and budget."""
    fields = flows(days * 24 // hours, 3)
    write_discharge(folder / "flow.nc", network(), fields, step_days=hours / 24)
    replay = {"input": folder / "flow.nc", "output": folder / "inflow.nc", "precision": "float64"}
    config = write_config(folder, **settings(OPTIONS, replay=replay))
    plugin = Plugin.from_config(config)
    stamps = np.datetime64("2000-01-01T00") + np.arange(len(fields)) * np.timedelta64(hours, "h")
    return config, np.array([plugin.step(*pair) for pair in zip(fields, stamps, strict=True)]), plugin.budget()


def inflow(folder):
    return read(folder / "inflow.nc", "discharge_on_ocean")


@pytest.mark.parametrize("hours", [24, 6])
def test_a_replay_equals_the_coupled_step(tmp_path, each_kernel, hours):
    config, expected, budget = prepare(tmp_path, hours)
    result = commands.replay(config)
    assert inflow(tmp_path).tobytes() == expected.tobytes()
    assert result.budget.volume("stored") == pytest.approx(budget.volume("stored"), abs=1e-12 * budget.volume("raw"))


@pytest.mark.parametrize(("ranks", "held"), [(2, months.HELD_BYTES), (3, 0), (7, months.HELD_BYTES)])
def test_on_any_ranks(tmp_path, ranks, held):
    config, expected, _ = prepare(tmp_path, 6)
    script = f"from hdplugin import cli; import hdplugin.replay.months as m; m.HELD_BYTES = {held}; cli.main()"
    done = run_ranks(ranks, sys.executable, "-c", script, "replay", config)
    assert f"ranks: {ranks}" in done.stdout, done.stderr
    assert inflow(tmp_path).tobytes() == expected.tobytes()


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_replay_resumes_with_its_state(tmp_path, monkeypatch, ranks):
    config, expected, _ = prepare(tmp_path, 6)
    monkeypatch.setattr(WorkFolder, "release", lambda self, keep, release=WorkFolder.release: release(self, True))
    commands.replay(config)
    parts = sorted(tmp_path.glob(".inflow.nc.work/*.zip"), key=lambda path: path.stat().st_mtime_ns)
    parts[2].unlink()
    (tmp_path / "inflow.nc").unlink()
    done = run_ranks(ranks, sys.executable, "-m", "hdplugin", "replay", config)
    assert f"ranks: {ranks}" in done.stdout, done.stderr
    assert "resuming: 2 of 5 months" in done.stderr
    assert inflow(tmp_path).tobytes() == expected.tobytes()


def test_a_changed_early_month_is_felt_in_all_later_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(WorkFolder, "release", lambda self, keep, release=WorkFolder.release: release(self, True))
    config = settings(replay={"input": tmp_path / "flow*.nc", "output": tmp_path / "inflow.nc"})
    write_discharge(tmp_path / "flow2.nc", network(), flows(60), start="2000-02-01")
    march = []
    for seed in (1, 2):
        write_discharge(tmp_path / "flow1.nc", network(), flows(31, seed))
        commands.replay(config)
        march.append(inflow(tmp_path)[-31:])
    assert not np.array_equal(*march)


def test_a_gap_is_warned_of_and_timing_needs_its_weights(tmp_path, caplog):
    config = settings(replay={"input": tmp_path / "flow*.nc", "output": tmp_path / "inflow.nc"})
    write_discharge(tmp_path / "flow1.nc", network(), flows(31))
    write_discharge(tmp_path / "flow2.nc", network(), flows(31), start="2000-03-01")
    commands.replay(config)
    assert "state goes on across the gap before 2000-03-01" in caplog.text
    folder = network().path.parent
    fit = {"simulated": folder / "past.nc", "observed": folder / "*.csv", "output": tmp_path / "plain.nc"}
    commands.fit({"river": config["river"], "fit": fit})
    config["correction"]["factors"] = tmp_path / "plain.nc"
    with pytest.raises(HdPluginError, match=r"plain\.nc: .*timing"):
        commands.replay(config)


@pytest.mark.parametrize("hours", [24, 6])
def test_a_replay_and_a_coupled_run_continue_each_other(tmp_path, hours, caplog):
    _, expected, budget = prepare(tmp_path, hours, days=90)
    fields, per_day = flows(len(expected), 3), 24 // hours
    stamps = np.datetime64("2000-01-01T00") + np.arange(len(fields)) * np.timedelta64(hours, "h")
    february, march = 31 * per_day, 60 * per_day

    def coupled(steps, **run):
        with Plugin.from_config(settings(OPTIONS, run=run)) as plugin:
            inflow = [plugin.step(*pair) for pair in zip(fields[steps], stamps[steps], strict=True)]
        return inflow, plugin.budget()

    caplog.clear()
    coupled(slice(february), restart_out=tmp_path / "1.nc")
    write_discharge(tmp_path / "february.nc", network(), fields[february:march], "2000-02-01", step_days=hours / 24)
    replay = {"input": tmp_path / "february.nc", "output": tmp_path / "inflow.nc", "precision": "float64"}
    commands.replay(
        settings(OPTIONS, replay=replay | {"restart_in": tmp_path / "1.nc", "restart_out": tmp_path / "2.nc"})
    )
    assert inflow(tmp_path).tobytes() == expected[february:march].tobytes()
    last, chained = coupled(slice(march, None), restart_in=tmp_path / "2.nc", restart_out=tmp_path / "3.nc")
    assert np.array_equal(last, expected[march:]) and "restart" not in caplog.text
    assert chained.steps == budget.steps
    for term in ("raw", "delivered", "stored"):
        assert chained.volume(term) == pytest.approx(budget.volume(term), abs=1e-12 * budget.volume("raw"))


def test_a_replay_leaves_the_coupled_runs_restarts_alone_and_says_so(tmp_path, caplog):
    write_discharge(tmp_path / "flow.nc", network(), flows(3))
    replay = {"input": tmp_path / "flow.nc", "output": tmp_path / "inflow.nc"}
    run = {"restart_in": tmp_path / "1.nc", "restart_out": tmp_path / "2.nc"}
    commands.replay(settings(replay=replay, run=run))
    assert "the replay starts cold on 2000-01-01" in caplog.text and not (tmp_path / "2.nc").exists()
    with pytest.raises(HdPluginError, match="never writes the coupled run's restart"):
        commands.replay(settings(replay=replay | {"restart_out": tmp_path / "2.nc"}, run=run))


def test_a_chain_on_two_ranks(tmp_path):
    _, expected, _ = prepare(tmp_path, 6)
    jobs = {"end": "2000-02-29", "restart_out": "1.nc"}, {"start": "2000-03-01", "restart_in": "1.nc"}
    found = []
    for number, job in enumerate(jobs):
        replay = {"input": "flow.nc", "output": f"job{number}.nc", "precision": "float64"} | job
        done = run_ranks(
            2, sys.executable, "-m", "hdplugin", "replay", write_config(tmp_path, **settings(OPTIONS, replay=replay))
        )
        assert "ranks: 2" in done.stdout, done.stderr
        found.append(read(tmp_path / f"job{number}.nc", "discharge_on_ocean"))
    assert np.concatenate(found).tobytes() == expected.tobytes()
