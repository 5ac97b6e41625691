"""`keep_change`, `timing` and `balance` in the coupled step."""

import datetime
import shutil

import cftime
import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from stateful import ALL, METHODS, flows, network, settings
from step.test_parallel import assert_like_serial
from support import read, write_config

from hdplugin import HdPluginError, Plugin, commands
from hdplugin.demo.files import write_discharge

START, DAY = datetime.datetime(2010, 1, 1), datetime.timedelta(days=1)
OPTIONS = st.fixed_dictionaries(
    {
        "method": st.sampled_from(METHODS),
        "timing": st.booleans(),
        "keep_change": st.booleans(),
        "balance": st.sampled_from(["none", "global"]),
        "factor_from": st.sampled_from(["step", "daily_mean"]),
    }
)
HOURS, SINKS = st.sampled_from([1, 6, 24]), st.sampled_from(["drop", "to_mouths", "to_sea"])


def run(config, fields, times):
    with Plugin.from_config(config) as plugin:
        inflow = [plugin.step(field, time) for field, time in zip(fields, times, strict=True)]
    return inflow, plugin.budget()


def times(count, hours=24):
    return [START + datetime.timedelta(hours=hours * n) for n in range(count)]


@given(OPTIONS, HOURS, SINKS, st.integers(0, 99))
def test_the_budget_closes_with_storage(options, hours, sinks, seed):
    fields = flows(40, seed)
    inflow, budget = run(settings(options, river={"sinks": sinks}), fields, times(40, hours))
    assert np.min(inflow) >= 0
    assert (budget.stored != 0) == options["timing"]
    assert budget.raw == pytest.approx(fields[:, :, 0].sum() + fields[:, 4, 1:].sum(), rel=1e-12)
    assert budget.raw + budget.added == pytest.approx(np.sum(inflow) + budget.unlinked + budget.stored, rel=1e-12)
    assert budget.volume("delivered") == pytest.approx(np.sum(inflow) * 3600 * hours, rel=1e-12)


@pytest.mark.parametrize("hours", [6, 24, 36, 720])
@pytest.mark.parametrize("states_length", [False, True])
def test_the_store_empties_after_any_first_step(hours, states_length):
    config = settings({"method": "mean", "timing": True}, run={"step_seconds": 3600 * hours if states_length else None})
    plugin = Plugin.from_config(config)
    steady = np.zeros((5, 3))
    steady.flat[plugin._stepper.cells] = plugin._stepper.state.memory.rule.mean_raw
    plugin.step(5 * steady, START)
    for time in times(2 + 24 * 900 // hours, hours)[1:]:  # 14 times the slowest reservoir's memory
        plugin.step(steady, time)
    flood = 4 * steady.sum() * 3600 * hours
    assert abs(plugin.budget().volume("stored")) < 1e-6 * flood


def test_a_step_that_the_cap_refuses_changes_nothing():
    config = settings(ALL | {"factor_from": "daily_mean"}, ocean={"max_flux": 0.02})
    fields, stamps = flows(12), times(12, 6)
    expected, budget = run(config, fields, stamps)
    plugin, flood = Plugin.from_config(config), np.full((5, 3), 1e6)
    flood[0, 0] = -1
    for field, time, inflow in zip(fields, stamps, expected, strict=True):
        with pytest.raises(HdPluginError, match=r"too small for ocean\.max_flux"):
            plugin.step(flood, time)
        assert np.array_equal(plugin.step(field, time), inflow)
    assert repr(plugin.budget()) == repr(budget)


@pytest.mark.parametrize("hours", [1, 24, 720])
def test_the_stored_water_is_what_the_store_holds(each_kernel, hours):
    plugin, fields = Plugin.from_config(settings()), flows(200)
    for field, time in zip(fields, times(200, hours), strict=True):
        plugin.step(field, time)
    held = plugin._stepper.state.memory.storage().sum()
    assert abs(held) > 1e5
    assert plugin.budget().volume("stored") == pytest.approx(held, abs=1e-12 * plugin.budget().volume("raw"))
    assert "stored" in str(plugin.budget())


@examples(max_examples=20)
@given(OPTIONS, HOURS, st.lists(st.integers(0, 30), min_size=2, max_size=2).map(sorted))
def test_one_run_equals_its_pieces(tmp_path, options, hours, cuts):
    fields, stamps = flows(30), times(30, hours)
    whole, expected = run(settings(options), fields, stamps)
    inflow, before = [], None
    for number, piece in enumerate(map(slice, [0, *cuts], [*cuts, None], strict=True)):
        chain = {"restart_in": before, "restart_out": (before := tmp_path / f"{number}.nc")}
        part, budget = run(settings(options, run=chain), fields[piece], stamps[piece])
        inflow += part
    assert np.array_equal(inflow, whole)
    assert repr(budget) == repr(expected)


def test_both_kernels_and_both_ways_of_calling_give_the_same_bits(each_kernel, monkeypatch):
    from hdplugin import kernels

    fields, stamps = flows(50), times(50, 6)
    together, budget = run(settings(), fields, stamps)
    monkeypatch.setenv("HDPLUGIN_KERNEL", "numpy")
    kernels.kernel.cache_clear()
    kernels.kernel_name.cache_clear()
    plugin = Plugin.from_config(settings(run={"step_seconds": 6 * 3600}))
    assert np.array_equal([plugin.remap(plugin.correct(field)) for field in fields], together)
    assert plugin.budget() == budget


@pytest.mark.parametrize("ranks", [2, 7])
def test_the_same_bits_on_any_ranks(tmp_path, ranks):
    config = settings(river={"sinks": "to_mouths"}, run={"step_seconds": 3600})
    assert_like_serial(tmp_path, ranks, flows(30), [write_config(tmp_path, **config)])


@given(SINKS, st.booleans(), st.sampled_from([1e-6, 1.0, 1e5]), st.sampled_from([0, 15]))
def test_balance_gives_the_ocean_the_water_it_would_get_without_a_correction(sinks, keep_change, scale, backflow):
    fields, river = scale * flows(10), {"sinks": "drop" if backflow and sinks == "to_mouths" else sinks}
    fields[:, 1, 0] -= scale * backflow
    plain, _ = run(settings({"method": "none"}, river=river), fields, times(10))
    moved, budget = run(settings({"balance": "global", "keep_change": keep_change}, river=river), fields, times(10))
    np.testing.assert_allclose(np.sum(moved, axis=(1, 2)), np.sum(plain, axis=(1, 2)), rtol=1e-12)
    assert abs(budget.added) < 1e-12 * budget.raw
    assert not np.allclose(moved, plain, rtol=0.05, atol=0)


def test_balance_keeps_the_ratios_between_mouths():
    field = flows(1)[0]
    moved, free = (Plugin.from_config(settings(each)).step(field) for each in ({"balance": "global"}, {}))
    np.testing.assert_allclose(moved, free * field[:, 0].sum() / free.sum(), rtol=1e-14)
    assert not Plugin.from_config(settings({"balance": "global"})).step(0 * field).any()


def test_state_needs_a_time_that_moves_forward():
    plugin, fields = Plugin.from_config(settings()), flows(3)
    with pytest.raises(HdPluginError, match=r"Pass time, or set run\.step_seconds"):
        plugin.step(fields[0])
    plugin.step(fields[0], START)
    plugin.step(fields[1], START + DAY)
    for wrong in (START, START + DAY):
        with pytest.raises(HdPluginError, match="is not after the last step"):
            plugin.step(fields[2], wrong)
    assert np.array_equal(plugin.step(fields[2], START + 2 * DAY), run(settings(), fields, times(3))[0][2])


def test_a_step_length_that_the_times_contradict_is_refused():
    with pytest.raises(HdPluginError, match=r"run\.step_seconds is 86400, but .* lies 3600 s after"):
        run(settings(run={"step_seconds": 86400}), flows(2), times(2, 1))


def test_a_gap_counts_as_one_step_and_is_warned_of(caplog):
    whole, _ = run(settings(), flows(6), times(6))
    assert "gap" not in caplog.text
    gapped, budget = run(settings(), flows(6), times(3) + times(33)[30:])
    assert caplog.text.count("2010-01-31 lies 28 days after the last step, not 1") == 1
    assert np.array_equal(gapped, whole)
    assert budget.volume("raw") == pytest.approx(86400 * budget.raw)


@pytest.mark.parametrize(
    "convert", [np.datetime64, lambda time: cftime.DatetimeNoLeap(*time.timetuple()[:6]), lambda time: time]
)
def test_volumes_follow_a_changing_step(convert):
    stamps = [convert(START + datetime.timedelta(hours=hours)) for hours in (0, 6, 12, 18, 19, 20)]
    _, budget = run(settings({"method": "none"}), np.ones((6, 5, 3)) * np.arange(1, 7)[:, None, None], stamps)
    assert budget.volume("delivered") == 5 * 3600 * (6 * (1 + 2 + 3 + 4) + 5 + 6)
    assert f"{5 * 71 / 26:16.3f}{5 * 71 * 3600 / 1e9:16.9g}" in str(budget)


@pytest.mark.parametrize("stamps", [[None] * 3, [START, START, START + DAY], [1, 2, 3]])
def test_without_lengths_there_are_no_volumes(stamps):
    _, budget = run(settings({}), flows(3), stamps)
    assert "km3" not in str(budget)
    with pytest.raises(HdPluginError, match="length of the steps is not known"):
        budget.volume("raw")


def test_a_chain_that_would_lose_the_state_is_warned(tmp_path, caplog):
    settings()  # fits the factors, which has its own warnings

    def warnings(correction=ALL, **chain):
        caplog.clear()
        run(settings(correction, run={key: tmp_path / name for key, name in chain.items()}), [], [])
        return caplog.text

    assert "run.restart_out is not set" in warnings()
    assert not warnings({"balance": "global"})
    assert not warnings(restart_out="1.nc")
    assert "run.restart_in is not set, so this job starts cold" in warnings(restart_out="1.nc")
    assert not warnings(restart_in="1.nc", restart_out="2.nc")


def test_a_restart_of_other_settings(tmp_path, caplog):
    def resume(name, correction=ALL, first=START + 3 * DAY):
        caplog.clear()
        chain = {"restart_in": tmp_path / name, "restart_out": tmp_path / "next.nc"}
        run(settings(correction, run=chain), flows(1), [first])
        return caplog.text

    for name, correction in (("state.nc", ALL), ("plain.nc", {})):
        run(settings(correction, run={"restart_out": tmp_path / name}), flows(3), times(3))
    assert not resume("state.nc")
    assert "holds no state of the correction, which so starts cold" in resume("plain.nc")
    assert "of a step 2 days after this run's first" in resume("state.nc", first=START)
    assert "lies 8 days after the last step" in resume("state.nc", first=START + 10 * DAY)
    for other in ({"timing": True}, {}):
        with pytest.raises(HdPluginError, match=r"state\.nc: holds the state of keep_change and timing, but this run"):
            resume("state.nc", other)
    refitted = shutil.copy(settings()["correction"]["factors"], tmp_path)
    with netCDF4.Dataset(refitted, "a") as dataset:
        dataset["Mean_Raw"][:] *= 1.1
    assert "was written with other factors" in resume("state.nc", ALL | {"factors": refitted})


def test_the_state_passes_from_period_to_period():
    factors = settings()["correction"]["factors"]
    periods = [{"factors": factors, "end": "2010-01-05"}, {"factors": factors, "start": "2010-01-06"}]
    split, _ = run(settings(ALL | {"factors": None, "periods": periods}), flows(10), times(10))
    assert np.array_equal(split, run(settings(), flows(10), times(10))[0])


def test_a_run_that_only_corrected_hands_its_state_to_a_replay(tmp_path):
    fields, options = flows(6), {"timing": True, "keep_change": True}
    without_ocean = settings(options, run={"restart_out": tmp_path / "1.nc"}) | {"ocean": None}
    with Plugin.from_config(without_ocean) as plugin:
        for field, time in zip(fields[:3], times(3), strict=True):
            plugin.correct(field, time)
    write_discharge(tmp_path / "flow.nc", network(), fields[3:], "2010-01-04")
    replay = {"input": tmp_path / "flow.nc", "output": tmp_path / "inflow.nc", "restart_in": tmp_path / "1.nc"}
    commands.replay(settings(options, replay=replay))
    expected, _ = run(settings(options), fields, times(6))
    np.testing.assert_allclose(read(tmp_path / "inflow.nc", "discharge_on_ocean"), expected[3:], rtol=1e-6)
