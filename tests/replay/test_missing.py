"""`replay.missing`: gaps in a mouth's series are filled from its mean year, or their loss is told."""

import numpy as np
import pytest
from replays import Case
from support import read

from hdplugin import HdPluginError, commands
from hdplugin.demo.files import write_discharge

DAY = 86400
SEASON = 100 + 50 * np.sin(np.arange(365) / 58)
FIRST = (0, 2)  # the cell of the first mouth


def replay(folder, holes, **settings):
    """Three years at 1, 2 and 6 times `SEASON`. The first mouth lacks the days `holes`."""
    case, flow = Case(folder), np.concatenate([SEASON, 2 * SEASON, 6 * SEASON])
    fields = np.multiply.outer(flow, np.ones((2, 3)))
    fields[(holes, *FIRST)] = np.nan
    write_discharge(folder / "flow.nc", case.network, fields, start="2001-01-01")
    result = commands.replay(case.config(precision="float64", **settings))
    return result, read(folder / "inflow.nc", "discharge_on_ocean")[:, 2, 1], flow


def test_a_gap_gets_the_mean_of_the_same_days_in_other_years(tmp_path, caplog):
    result, found, flow = replay(tmp_path, slice(400, 500), missing="mean_year")
    flow[400:500] = 3.5 * SEASON[35:135]
    np.testing.assert_allclose(found, flow, rtol=1e-6)
    filled = flow[400:500].sum() * DAY
    assert result.budget.volume("filled") == pytest.approx(filled, rel=1e-6)
    assert f"({filled / 1e9:.6g} km3) is filled in" in str(result) and not caplog.text


def test_a_years_job_fills_from_the_whole_input(tmp_path):
    _, found, _ = replay(tmp_path, slice(365, 730), missing="mean_year", start="2002-01-01", end="2002-12-31")
    np.testing.assert_allclose(found, 3.5 * SEASON, rtol=1e-6)


def test_a_season_that_no_year_has_is_interpolated_with_a_warning(tmp_path, caplog):
    _, found, _ = replay(tmp_path, np.isin(np.arange(1095) % 365, range(100, 200)), missing="mean_year")
    assert "the mean year of 1 river lacks whole months" in caplog.text
    assert 3 * SEASON[99] > found[100] > found[150] > found[199] > 3 * SEASON[200]


def test_a_mouth_without_any_value_is_refused_and_the_advice_works(tmp_path, caplog):
    with pytest.raises(HdPluginError, match=r"no value at all.*lon 0\.100, lat 0\.200.*replay\.missing to zero"):
        replay(tmp_path, slice(None), missing="mean_year")
    replay(tmp_path, slice(None), missing="zero")
    assert "leaves 1 river" in caplog.text


def test_zero_names_the_river_that_loses_most(tmp_path, caplog):
    replay(tmp_path, slice(365, 730), missing="zero")
    lost = 3.5 * SEASON.mean() / 3
    assert f"lon 0.100, lat 0.200 with {lost:.4g} m3/s, dry for 33.3 % of the time" in caplog.text
