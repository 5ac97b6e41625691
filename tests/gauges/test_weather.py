"""Telling a hindcast from a run with its own weather."""

import netCDF4
import numpy as np
import pytest
from fit_support import days, weather
from support import reference

from hdplugin.files.timeaxis import read_time_axis
from hdplugin.gauges.weather import compare_weather

COUNT = 1500
DAYS = np.char.replace(days(COUNT).astype(str), "-", "").astype(int)
FLOOD = 1 + 20 * np.exp(-(((np.arange(COUNT) % 365.25 - 140) / 25) ** 2))[:, None]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("sites", [1, 5])
def test_a_shared_season_is_no_shared_weather(seed, sites):
    one, other = (FLOOD * weather(COUNT, 2 * seed + n, sites) for n in (0, 1))
    assert np.corrcoef(one[:, 0], other[:, 0])[0, 1] > 0.3
    found = compare_weather(one, other, DAYS)
    assert (found.own, found.judged) == (True, sites)
    assert "its own weather" in str(found)


@pytest.mark.parametrize("seed", range(4))
def test_a_poor_and_late_hindcast_with_gaps_has_the_gauges_weather(seed):
    observed = weather(COUNT, seed)
    simulated = 3 * np.roll(observed, 20, axis=0) * weather(COUNT, seed + 9)
    observed[300:500] = observed[::7] = np.nan
    found = compare_weather(simulated, observed, DAYS)
    assert (found.own, found.following) == (False, 1)


def test_a_noisy_hindcast_of_two_years_is_seldom_taken_for_a_climate_run():
    observed, other = weather(730, 0, 100), weather(730, 1, 100)
    noise = np.exp(3 * np.random.default_rng(2).standard_normal(observed.shape))
    assert compare_weather(observed * noise, observed, DAYS[:730]).following >= 90
    assert compare_weather(other * noise, observed, DAYS[:730]).following <= 3


def test_short_constant_and_smooth_records_tell_nothing():
    season = 100 + 30 * np.sin(np.arange(COUNT) / 58)[:, None]
    assert compare_weather(season, season + 10 * weather(COUNT), DAYS).judged == 0
    assert compare_weather(weather(200), weather(200, 1), DAYS[:200]).judged == 0
    assert not compare_weather(np.ones((COUNT, 1)), weather(COUNT), DAYS).own


@pytest.mark.parametrize("name", ["anadyr_glofas", "erie_vic_uncalibrated", "erie_mhm_uncalibrated", "norway_nve"])
def test_real_hindcasts_lose_their_weather_when_moved_by_a_year(name):
    with netCDF4.Dataset(reference(f"paired/{name}.nc")) as dataset:
        simulated, observed = (dataset[key][:12].filled(np.nan).T for key in ("sim", "obs"))
        keys = read_time_axis(dataset["time"]).day_keys
    assert not compare_weather(simulated, observed, keys).own
    assert compare_weather(np.roll(simulated, 365, axis=0), observed, keys).own
