"""`hdplugin evaluate` with stored factors, nested basins, a run's own weather, and corrections with state."""

import csv
import re
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
from fit_support import METHODS, Valley, weather
from support import write_config

from hdplugin import HdPluginError, commands
from hdplugin.demo.files import write_discharge
from hdplugin.evaluate.outcome import score_flows
from hdplugin.evaluate.skill import scores

BASINS = {"Bay": {"box": [0, 1, 0.4, 1]}, "Sea": {"box": [0, 1, 0.2, 1]}}
RUN = {"simulated": "run.nc", "observed": "gauges/*"}


class Evaluated:
    def __init__(self, valley, correction=None, basins=BASINS, **evaluate):
        sections = {"river": {"network": valley.network.path}, "gauges": {"stations": "stations.csv"}}
        config = write_config(
            valley.folder, **sections, correction=correction or {}, basins=basins, evaluate=RUN | evaluate
        )
        self.printed, self.folder = str(commands.evaluate(config)), valley.folder / "evaluation"
        self.page = (self.folder / "report.html").read_text()

    def row(self, name, **keys):
        with open(self.folder / f"{name}.csv", encoding="utf-8") as file:
            (row,) = (row for row in csv.DictReader(file) if keys.items() <= row.items())
        return {key: float(cell) if re.fullmatch(r"-?\d[\d.e+-]*", cell) else cell for key, cell in row.items()}


@pytest.fixture
def valley(tmp_path):
    return Valley(tmp_path, 800)


@pytest.mark.parametrize("method", METHODS)
def test_stored_factors_give_on_their_own_period_what_the_fit_gave(valley, method):
    valley.gauge("a", 3, 3, values=valley.flow[:, 3, 3] ** 1.3)
    correction = {"method": method}
    fitted = Evaluated(valley, correction)
    expected, inflow = fitted.row("scores", test="in", flow="corrected"), fitted.row("basins", basin="Sea")
    stored = Evaluated(valley, correction, factors=valley.fit(method))
    assert stored.row("scores", test="stored", flow="corrected") == pytest.approx(
        expected | {"test": "stored"}, abs=1e-3
    )
    assert stored.row("basins", basin="Sea")["corrected"] == pytest.approx(inflow["corrected"])
    assert "fitted on 2001-01-01 to 2003-03-11" in stored.printed


def test_stored_factors_are_not_fitted_again_on_another_period(valley, caplog):
    valley.gauge("a", 3, 3, values=valley.flow[:, 3, 3] * np.where(np.arange(800) < 365, 2, 4))
    valley.gauge("sunk", 6, 1)
    factors = valley.fit(end="2001-12-31")
    found = Evaluated(valley, factors=factors, start="2002-01-01")
    biases = [found.row("scores", station="a", flow=flow)["bias"] for flow in ("raw", "mean", "corrected")]
    assert biases == pytest.approx([-75, -50, -50], abs=1e-4)
    assert found.row("scores", station="sunk", flow="corrected")["kge"] == pytest.approx(1)
    assert "1 of 2 gauges are scored uncorrected" in caplog.text
    with netCDF4.Dataset(factors, "a") as dataset:  # as in a file of HD's that was made for one method
        dataset.renameVariable("Factor_Mean", "unused")
    found = Evaluated(valley, factors=factors, start="2002-01-01")
    assert found.row("scores", station="a", flow="mean")["bias"] == found.row("basins", basin="Sea")["mean"] == ""
    assert re.search(r"stored factors +2 +[\d.]+ +- +[\d.]+", found.printed)


def test_stored_factors_of_another_method_or_without_a_network(valley, caplog):
    valley.gauge("a", 3, 3, 2.0)
    Evaluated(valley, factors=valley.fit("auto"))
    assert "was fitted for auto, but is scored as three_quantile" in caplog.text
    with pytest.raises(HdPluginError, match=r"Add river\.network"):
        commands.evaluate(write_config(valley.folder, evaluate=RUN | {"factors": "factors.nc"}))


def test_a_sea_includes_its_bay_and_its_gauges_are_summed(valley):
    valley.gauge("north", 1, 3, 2.0)
    valley.gauge("south", 3, 3, 0.5)
    valley.gauge("above", 3, 2, 9.0)
    found = Evaluated(valley)
    bay, sea = (found.row("basins", basin=name) for name in BASINS)
    assert (bay["mouths"], bay["nested"], sea["mouths"], sea["nested"]) == (1, "within Sea", 2, "")
    assert sea["raw"] == pytest.approx(valley.flow[:, [1, 3], 5].sum(axis=1).mean())
    north, south = valley.flow[:, [1, 3], 3].mean(axis=0)
    raw, corrected = (found.row("basin_scores", basin="Sea", test="split", flow=flow) for flow in ("raw", "corrected"))
    assert (raw["gauges"], raw["days"]) == (2, 400)
    assert raw["bias"] == pytest.approx(100 * ((north + south) / (2 * north + south / 2) - 1))
    assert corrected["kge"] == pytest.approx(1)
    assert "Summed gauges of each basin" in found.page


def test_a_window_of_the_network(valley, caplog):
    valley.gauge("north", 1, 3, 2.0)
    valley.gauge("south", 3, 3, 0.5)
    network = valley.network
    window = replace(network, lat=network.lat[:3], fdir=network.fdir[:3])
    write_discharge(valley.folder / "run.nc", window, valley.flow[:, :3], start="2001-01-01")
    found = Evaluated(valley)
    assert found.row("rejected")["reason"] == "outside the window of the discharge"
    assert found.row("basins", basin="Sea")["raw"] == found.row("basins", basin="Bay")["raw"]
    assert "the inflow into Sea lacks 1 mouths" in caplog.text
    assert "2 of 3 mouths lie outside" in found.printed


def test_a_basins_sum_outlasts_the_gaps_of_its_small_gauges_only():
    observed = np.array([9.0, 1.0]) * np.ones((6, 1))
    observed[0, 0] = observed[1, 1] = np.nan
    flows = dict.fromkeys(("raw", "corrected"), np.array([18.0, 2.0]) * np.ones((6, 1)))
    dates, monthly = 20010101 + np.arange(6), np.zeros(2, bool)
    summed = score_flows(observed, flows, dates, monthly, np.ones((1, 2), bool), "kge").basins["raw"]
    assert (summed.days[0], summed.bias[0], summed.crmse[0]) == pytest.approx((5, 100, 0))


def test_scores_that_ignore_the_order_of_days():
    days = np.array([20010101, 20010102, 20010701, 20010702])
    observed = np.array([1.0, 3, 6, 10])
    for simulated, expected in (([3, 1, 10, 6], (0, 0)), ([6, 10, 1, 3], (0, 120)), ([2, 2, 8, 8], (30, 0))):
        found = scores(np.array(simulated, float), observed, days)
        assert (found.duration_error, found.year_error) == pytest.approx(expected)
        assert found.climate == pytest.approx(1 - sum(expected) / 100)


def test_a_run_with_its_own_weather_is_judged_by_its_climate(valley, caplog):
    valley.gauge("a", 3, 3, values=2 * weather(800, seed=5)[:, 0] * valley.area[3, 3] / 100)
    found = Evaluated(valley, {"timing": True})
    for shown in (found.printed, found.page.split('<script type="application/json"')[0]):
        assert "its own weather" in shown
        assert "KGE" not in shown
    assert "flow-duration curve" in found.printed
    assert "timing is left out" in caplog.text
    plain = Evaluated(valley).row("scores", test="in", flow="corrected")
    assert found.row("scores", test="in", flow="corrected") == plain
    assert plain["duration_error"] < 10 < 40 < found.row("scores", test="in", flow="raw")["duration_error"]


def test_timing_is_scored_out_of_sample_and_lent(valley):
    for name, row in (("a", 1), ("b", 3)):
        slow = np.convolve(valley.flow[:, row, 3], 0.2 * 0.8 ** np.arange(60))[:800]
        slow[500:520] = np.nan
        valley.gauge(name, row, 3, values=slow)
    correlations = []
    for timing in (False, True):
        found = Evaluated(valley, {"method": "mean", "timing": timing})
        correlations += [
            [found.row("scores", station="a", test=test, flow="corrected")["correlation"] for test in ("split", "loo")]
        ]
    assert max(correlations[0]) < 0.9 < 0.95 < min(correlations[1])
    assert "its own weather" not in found.printed


def test_the_report_says_how_a_change_would_be_distorted(valley):
    flow = valley.flow[:, 3, 3]
    valley.gauge("a", 3, 3, values=flow**2)
    correction = {"method": "quantile_mapping"}
    found = Evaluated(valley, correction)
    change = found.row("gauges")["change_of_20"]
    assert 30 < change < 44.1  # the square of 1.2, but beyond the table the factor is held
    assert f"comes out as +{change:.0f} %" in found.printed
    assert re.search(rf'set correction.keep_change.*id="change".*\+{change:.1f}', found.page)
    kept = Evaluated(valley, correction | {"keep_change": True})
    assert "comes out as" not in kept.printed
    assert "own change is kept" in kept.page


def test_a_global_balance_shows_in_the_basins_and_is_told(valley):
    valley.gauge("north", 1, 3, 2.0)
    valley.gauge("south", 3, 3, 1.0)
    basins = BASINS | {"All": {"box": [0, 1, 0, 1]}}
    free = Evaluated(valley, basins=basins)
    bay, total = (free.row("basins", basin=name) for name in ("Bay", "All"))
    found = Evaluated(valley, {"balance": "global"}, basins)
    share = total["raw"] / total["corrected"]
    assert found.row("basins", basin="All")["corrected"] == pytest.approx(total["raw"])
    assert found.row("basins", basin="Bay")["corrected"] == pytest.approx(share * bay["corrected"])
    assert f"all mouths by {100 * (share - 1):+.1f} %" in found.printed


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_series_at_stations_with_state_in_any_calendar(tmp_path, calendar):
    flow = weather(1200)
    with netCDF4.Dataset(tmp_path / "s.nc", "w") as dataset:
        dataset.createDimension("time", len(flow))
        clock = dataset.createVariable("time", "f8", ("time",))
        clock.setncatts({"units": "days since 2003-01-01", "calendar": calendar})
        clock[:] = np.arange(len(flow))
        for name, factor in (("sim", 2), ("obs", 1)):
            dataset.createVariable(name, "f8", ("time",))[:] = factor * flow[:, 0]
            dataset[name].units = "m3/s"
    files = {"simulated": "s.nc", "observed": "s.nc"}
    printed = commands.evaluate(
        write_config(tmp_path, correction={"timing": True, "keep_change": True}, evaluate=files)
    )
    assert re.search(r"split sample +1 +0\.000 +1\.000 +1\.000", str(printed))
