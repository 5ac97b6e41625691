"""The public calls of `Plugin` in one process."""

import datetime
import sys

import cftime
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import run, tiny_network, tiny_ocean, write_config

from hdplugin import HdPluginError, Plugin
from hdplugin.demo.files import write_fields

# Two linked mouths, one far from the ocean, a sink, and a land and a sea cell.
FDIR = [[0, 0, 5, -1, 4, 0]]
FACTORS = {"Factor_Mean": 2, "Factor_Low": 0.5, "Factor_Mid": 2, "Factor_High": 3, "Perc_Low": 10, "Perc_High": 100}


@pytest.fixture
def make(tmp_path):
    network = tiny_network(tmp_path, FDIR, np.arange(6.0), [0.0])
    tiny_ocean(tmp_path, [[1, 1], [0, 0]], [0.0, 1.0], [0.0, 1.0], area=1.2e10)
    write_fields(tmp_path / "factors.nc", network, {k: np.full((1, 6), float(v)) for k, v in FACTORS.items()})
    write_fields(tmp_path / "other.nc", network, {k: np.full((1, 6), 10.0 * v) for k, v in FACTORS.items()})

    def make(river=None, correction=None, ocean=None, **sections):
        sections["river"] = {"network": "network.nc"} | (river or {})
        sections["correction"] = {"factors": "factors.nc"} | (correction or {})
        sections["ocean"] = None if ocean is False else {"grid": "ocean.nc"} | (ocean or {})
        return Plugin.from_config(write_config(tmp_path, **sections))

    return make


def flow(*values):
    return np.array([values], dtype=float)


def terms(budget):
    return budget.raw, budget.added, budget.delivered, budget.unlinked


def test_step_and_budget(make, each_kernel):
    discharge = flow(4, 50, 20, 1000, 1000, 200)
    with make() as plugin:
        assert plugin.step(discharge).tolist() == [[2, 100], [0, 0]]
    assert terms(plugin.budget()) == (274, 468, 102, 640)
    assert discharge.tolist() == [[4, 50, 20, 1000, 1000, 200]]


def test_out_gets_only_the_cells_that_receive_water(make):
    for out in (np.full((2, 2), -1.0), np.full((2, 2), -1.0, order="F"), np.full((2, 2), -1, np.float32)):
        assert make().step(flow(4, 50, 0, 0, 0, 0), out=out) is out
        assert out.tolist() == [[2, 100], [-1, -1]]


def test_any_array_of_real_numbers_serves(make):
    plugin, values = make(), flow(4, 50, 0, 0, 0, 0)
    strided = np.repeat(values, 2, axis=1)[:, ::2]
    masked = np.ma.array(values, mask=[[0, 0, 0, 1, 1, 0]])
    for discharge in (values.astype("f4"), values.astype(">f8"), values.astype(int), values.tolist(), strided, masked):
        assert plugin.step(discharge).tolist() == [[2, 100], [0, 0]]


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e20, -9e33, -9999.0, -999.0, np.ma.masked])
def test_missing_values_at_a_mouth_are_refused_and_change_nothing(make, each_kernel, bad):
    plugin, out = make(), np.zeros((2, 2))
    discharge = np.ma.array(flow(4, 50, 0, 0, 0, 0)) if bad is np.ma.masked else flow(4, 50, 0, 0, 0, 0)
    discharge[0, 3:5] = bad  # away from mouths they do not matter
    plugin.step(discharge)
    discharge[0, 1] = bad
    with pytest.raises(HdPluginError, match=r"mouth in cell 1 \(row 0, column 1.* on 2001-02-03"):
        plugin.step(discharge, time=np.datetime64("2001-02-03"), out=out)
    assert not out.any()
    assert (plugin.budget().steps, plugin.budget().raw) == (1, 54)


def test_wrong_arguments(make):
    plugin = make()
    with pytest.raises(HdPluginError, match=r"shape \(6, 1\), but the river grid has \(1, 6\)"):
        plugin.step(np.zeros((6, 1)))
    with pytest.raises(HdPluginError, match="out is not a writable NumPy array of floats"):
        plugin.step(np.zeros((1, 6)), out=np.zeros((2, 2), int))
    plugin.close()
    with pytest.raises(HdPluginError, match="closed"):
        plugin.step(np.zeros((1, 6)))


def test_only_the_first_remap_after_correct_counts(make):
    together, apart, discharge = make(), make(), flow(4, 50, 20, 1000, 1000, 200)
    together.step(discharge)
    corrected = apart.correct(discharge)
    assert corrected.tolist() == [[2, 100, 40, 3000, 3000, 600]]
    corrected[0, [2, 5]] = 0  # as HD clears unlinked cells
    assert terms(apart.budget()) == (274, 468, 0, 742)  # looking does not end the step
    apart.remap(corrected)
    apart.remap(discharge)
    assert apart.budget() == together.budget()


def test_water_that_is_corrected_but_never_remapped_shows_as_unlinked(make):
    plugin = make()
    plugin.correct(flow(4, 50, 0, 0, 0, 0))
    plugin.step(flow(4, 0, 0, 0, 0, 0))
    assert terms(plugin.budget()) == (58, 46, 2, 102)


def test_without_an_ocean_the_host_delivers_the_mouths(make):
    plugin = make(ocean=False)
    plugin.correct(flow(4, 50, 20, 0, 0, 200))
    assert terms(plugin.budget()) == (274, 468, 702, 40)
    with pytest.raises(HdPluginError, match="no 'ocean' section"):
        plugin.step(np.zeros((1, 6)))


def test_negative_discharge_takes_the_low_factor_or_is_clipped(make):
    kept, clipped = make(), make(correction={"negative": "clip"})
    assert kept.step(flow(-5, 100, 0, 0, 0, 0))[0].tolist() == [-2.5, 250]
    assert clipped.step(flow(-5, 100, 0, 0, 0, 0))[0].tolist() == [0, 250]
    assert (kept.budget().added, clipped.budget().added) == (152.5, 155)
    assert "1 raw values were negative" in str(kept.budget())


@pytest.mark.parametrize("sinks", ["drop", "to_mouths", "to_sea"])
@pytest.mark.parametrize("ocean", [{}, {"spread_radius_km": 300}, {"max_flux": 1.0, "units": "kg m-2 s-1"}])
@given(fields=arrays(float, (3, 1, 6), elements=st.floats(-10, 1e6, allow_subnormal=False)))
def test_the_budget_closes(make, sinks, ocean, fields):
    plugin = make({"sinks": sinks}, ocean=ocean, run={"summary": False})
    to_volume = 1.2e10 / 1000 if "units" in ocean else 1
    fields[:, 0, 0] += 40  # the mouths together never flow backwards
    received = sum(plugin.step(field).sum() for field in fields) * to_volume
    budget, sites = plugin.budget(), fields[:, 0, [0, 1, 2, 5]]
    tolerance = 1e-12 * np.abs(sites).sum()
    assert budget.raw == pytest.approx(sites.sum(), abs=tolerance)
    assert budget.delivered == pytest.approx(received, abs=tolerance)
    assert budget.raw + budget.added == pytest.approx(received + budget.unlinked, abs=tolerance)


def test_the_budget_stays_exact_over_many_steps(make):
    plugin, discharge, out = make(), flow(0.1, 33.3, 0.7, 0, 0, 1 / 3), np.zeros((2, 2))
    for _ in range(200_000):
        plugin.step(discharge, out=out)
    assert plugin.budget().raw == pytest.approx(200_000 * discharge.sum(), rel=1e-13)


def test_sink_water_without_any_river_is_unlinked(make):
    plugin = make({"sinks": "to_mouths"})
    assert not plugin.step(flow(0, 0, 20, 0, 0, 0)).any()
    assert plugin.budget().unlinked == 40


def test_the_budget_by_basin(make):
    basins = {"west": {"box": [359, 0.5, -1, 1]}, "middle": {"polygon": [[0.5, -1], [3, -1], [3, 1], [0.5, 1]]}}
    plugin = make(basins=basins)
    plugin.step(flow(4, 50, 20, 0, 0, 200))
    found = {name: terms(part) for name, part in plugin.budget().basins.items()}
    assert found == {"west": (4, -2, 2, 0), "middle": (70, 70, 100, 40), "elsewhere": (200, 400, 0, 600)}


def test_the_run_stops_when_too_much_is_undelivered(make):
    plugin = make(run={"max_unlinked_share": 0.2})
    plugin.step(flow(50, 50, 0, 0, 0, 20))
    with pytest.raises(HdPluginError, match=r"25\.9 % of the water was not delivered"):
        plugin.step(flow(50, 50, 0, 0, 0, 50))


def test_summary_and_budget_are_logged(make, capsys):
    with make(run={"budget_every": 2}) as plugin:
        for _ in range(5):
            plugin.step(flow(4, 50, 0, 0, 0, 0))
    out, log = capsys.readouterr()
    assert not out
    assert "3 mouths, 1 sinks" in log
    assert [line for line in log.splitlines() if "budget over" in line] == [
        f"Water budget over {n} steps" for n in (2, 4, 5)
    ]


def test_periods_choose_the_factor_file_by_date(make):
    periods = [
        {"factors": "factors.nc", "end": "1978-12-31"},
        {"factors": "other.nc", "start": "1979-01-01", "end": 20191231},
    ]
    plugin, discharge = make(correction={"factors": None, "method": "mean", "periods": periods}), np.ones((1, 6))
    assert plugin.step(discharge, datetime.datetime(1978, 12, 31, 23))[0, 0] == 2
    assert plugin.step(discharge, cftime.Datetime360Day(1979, 2, 30))[0, 0] == 20
    with pytest.raises(HdPluginError, match=r"none of correction\.periods holds 2020-01-01"):
        plugin.step(discharge, np.datetime64("2020-01-01"))
    with pytest.raises(HdPluginError, match="needs the time"):
        plugin.step(discharge)


def test_the_daily_mean_chooses_the_factor(make):
    plugin = make(correction={"factor_from": "daily_mean"}, run={"step_seconds": 6 * 3600})
    series = [1, 1, 1, 800, 1, 1, 1, 1]  # the flood stays in the mean for four steps
    assert [plugin.step(flow(q, 0, 0, 0, 0, 0))[0, 0] / q for q in series] == [0.5, 0.5, 0.5, 3, 3, 3, 3, 0.5]


def test_the_daily_mean_needs_a_time_that_moves(make):
    plugin = make(correction={"factor_from": "daily_mean"})
    with pytest.raises(HdPluginError, match=r"Pass time, or set run\.step_seconds"):
        plugin.step(np.ones((1, 6)))
    plugin.step(np.ones((1, 6)), datetime.date(2000, 1, 1))
    with pytest.raises(HdPluginError, match="0 s after the last"):
        plugin.step(np.ones((1, 6)), datetime.date(2000, 1, 1))


@pytest.mark.parametrize("split", [0, 1, 13, 600])
def test_a_restart_changes_no_bit(make, split):
    fields = np.random.default_rng(0).lognormal(3.5, 1.5, (700, 1, 6))
    times = np.datetime64("2000-01-01T00") + np.arange(700) * np.timedelta64(6, "h")
    inflow, budgets = [], []
    for run_settings, steps in (
        ({}, np.s_[:]),
        ({"restart_out": "r.nc"}, np.s_[:split]),
        ({"restart_in": "r.nc"}, np.s_[split:]),
    ):
        with make(correction={"factor_from": "daily_mean"}, run=run_settings) as plugin:
            inflow.append([plugin.step(field, time) for field, time in zip(fields[steps], times[steps], strict=True)])
        budgets.append(plugin.budget())
    assert np.array_equal(inflow[0], inflow[1] + inflow[2])
    assert budgets[0] == budgets[2]


def test_restarts_are_checked(make, tmp_path):
    make().write_restart(tmp_path / "r.nc")
    with pytest.raises(HdPluginError, match="another river network or mapping"):
        make(ocean={"overrides": [{"mouth": [0, 0], "unlinked": True}]}, run={"restart_in": "r.nc"})
    with pytest.raises(HdPluginError, match="would overwrite the input"):
        make(run={"restart_in": "r.nc", "restart_out": "r.nc"})
    with pytest.raises(HdPluginError, match="not a writable folder"):
        make(run={"restart_out": "r.nc/next.nc"})


def test_a_serial_step_needs_neither_mpi_nor_plots_nor_tables(make, tmp_path):
    make()
    script = (
        "import sys, numpy, hdplugin; hdplugin.Plugin.from_config(sys.argv[1]).step(numpy.ones((1, 6)));"
        "print(*{'mpi4py', 'matplotlib', 'pandas'} & set(sys.modules))"
    )
    done = run([sys.executable, "-c", script, tmp_path / "hdplugin.yaml"])
    assert (done.returncode, done.stdout.strip()) == (0, ""), done.stderr
