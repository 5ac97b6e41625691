"""The sum of each basin's rivers: with gauges hidden, and as a run delivers it."""

import numpy as np
import pandas as pd
import pytest
from fit_support import Coast, weather

from hdplugin import commands
from hdplugin.evaluate.hidden import halvings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
DAYS = 400
SEA = {"sea": {"box": [-1, 9, -1, 1]}}


def sums(coast):
    return pd.read_csv(coast.folder / "evaluation" / "basin_sums.csv").set_index(["basin", "flow"])


@pytest.mark.parametrize("volume", ["method", "kriged"])
def test_hidden_gauges_score_as_a_fit_without_them_does(tmp_path, volume):
    coast = Coast(tmp_path, weather(DAYS, sites=4) * [10, 20, 30, 40], lon=[0, 1, 1.5, 5])
    observed = coast.flow**1.1 * [1.5, 0.5, 1.2, 2]
    for mouth in range(4):
        coast.gauge(mouth, observed[:, mouth])
    result = commands.evaluate(coast.config(basins=SEA | {"dry": {"box": [20, 30, -1, 1]}}, volume=volume))

    errors = []
    for half in halvings(np.arange(4)):
        for hidden in (half, ~half):
            coast.fit(volume=volume, exclude=[f"river{mouth}" for mouth in np.flatnonzero(hidden)])
            errors.append(100 * abs(coast.corrected().sum() / observed.sum() - 1))
    found = sums(coast)
    assert found.half_hidden["sea", "corrected"] == pytest.approx(np.mean(errors), rel=1e-6)
    assert found.worst_case["sea", "corrected"] == pytest.approx(max(errors), rel=1e-6)
    assert found.none_hidden["sea", "raw"] == pytest.approx(100 * (coast.flow.sum() / observed.sum() - 1))
    assert found.loc["dry"].half_hidden.isna().all()
    assert f"{np.mean(errors):.1f}" in next(line for line in result.text.splitlines() if " half " in line)
    assert f'<td class="corrected">{np.mean(errors):.1f}</td>' in result.files[0].read_text()


def test_series_at_stations_are_summed_by_their_positions(tmp_path):
    coast = Coast(tmp_path, weather(DAYS, sites=3) * 10, lon=[0, 1, 20])
    for mouth in range(3):
        coast.gauge(mouth, 2 * coast.flow[:, mouth])
    config = coast.config("mean", basins=SEA)
    del config["river"]
    header = commands.evaluate(config).text.splitlines()[0]
    assert sums(coast).gauges["sea", "raw"] == 2 and sums(coast).half_hidden["sea", "raw"] == pytest.approx(50)
    assert header.split().count("mean") == 1


@pytest.mark.parametrize(
    "options", [{}, {"negative": "clip"}, {"negative": "clip", "timing": True, "keep_change": True}]
)
def test_inflow_and_scores_are_those_of_a_run(tmp_path, options):
    coast = Coast(tmp_path, 100 * weather(DAYS, sites=2) - 60, lon=[0, 1])
    coast.gauge(0, abs(coast.flow[:, 0]))
    correction = {"method": "three_quantile", **options}
    coast.fit(correction)
    result = commands.evaluate(coast.config(correction, basins=SEA))
    delivered = coast.corrected(correction).mean(axis=0)
    assert result.basins["corrected"] == pytest.approx(delivered.sum(), rel=1e-9)
    bias = pd.DataFrame(result.scores).set_index(["test", "flow"]).bias["in", "corrected"]
    assert bias == pytest.approx(100 * (delivered[0] / coast.observed[0].mean() - 1))
