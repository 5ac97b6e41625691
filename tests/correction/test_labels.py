"""`fit_correction` and `apply` on xarray and pandas objects."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fit_support import days, weather

from hdplugin import HdPluginError, fit_correction

TIME, NAMES = days(800), ["Amber", "Brine", "Clay"]
SIM = weather(800, sites=3)
OBS = SIM**0.8 * [0.5, 1, 2] * (1.5 + np.sin(np.arange(800) / 58))[:, None]
EXPECTED = fit_correction(SIM, OBS, TIME, "seasonal").apply(SIM, TIME)


def array(values, time=TIME, name="time"):
    return xr.DataArray(values, {name: time, "river": NAMES})


def frame(values, time=TIME):
    return pd.DataFrame(values, time, NAMES)


FORMS = {
    "array": array,
    "other name": lambda values: array(values, name="day"),
    "cftime": lambda values: array(values, xr.date_range("2001", periods=800, calendar="noleap")),
    "dates beside steps": lambda values: array(values, np.arange(800), "step").assign_coords(valid=("step", TIME)),
    "dates of sites": lambda values: array(values).assign_coords(opened=("river", TIME[:3])),
    "frame": frame,
    "periods": lambda values: frame(values, pd.period_range("2001", periods=800, freq="D")),
    "zone": lambda values: frame(values, pd.date_range("2001", periods=800, tz="Europe/Oslo")),
    "dates": lambda values: frame(values, TIME.tolist()),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_dates_and_axes_come_from_the_object(form, caplog):
    fitted = fit_correction(form(SIM).T, form(OBS), method="seasonal")
    np.testing.assert_array_equal(fitted.apply(form(SIM)), EXPECTED)
    np.testing.assert_array_equal(fitted.apply(form(SIM).T), EXPECTED.T)
    assert not caplog.text


def test_one_site_and_one_day():
    for sim, obs in ((frame(SIM).Clay, frame(OBS).Clay), (array(SIM)[:, 2], array(OBS)[:, 2])):
        np.testing.assert_allclose(fit_correction(sim, obs, method="seasonal").apply(sim), EXPECTED[:, 2])
    fitted = fit_correction(frame(SIM), array(OBS), method="seasonal")
    for day in (frame(SIM).iloc[200], array(SIM)[200]):
        np.testing.assert_array_equal(fitted.apply(day), EXPECTED[200])


def test_a_bare_array_may_follow_the_labelled_one():
    for pair in ((array(SIM).T, OBS.T), (array(SIM).T, OBS), (SIM.T, array(OBS).T), (SIM, frame(OBS))):
        np.testing.assert_array_equal(fit_correction(*pair, method="seasonal").apply(SIM, TIME), EXPECTED)


def test_series_pair_by_day_and_by_name():
    gauges = frame(OBS, TIME + np.timedelta64(12, "h")).assign(Dune=1.0).iloc[:99:-1, ::-1].astype("Float64")
    gauges.iloc[0] = pd.NA
    observed = OBS.copy()
    observed[:100] = observed[-1] = np.nan
    expected = fit_correction(SIM, observed, TIME, "seasonal").apply(SIM, TIME)
    fitted = fit_correction(frame(SIM), gauges, method="seasonal")
    np.testing.assert_array_equal(fitted.apply(frame(SIM)[["Clay", "Amber"]]), expected[:, [2, 0]])


def test_a_given_time_wins():
    fitted = fit_correction(SIM, OBS, TIME, "seasonal")
    np.testing.assert_array_equal(
        fitted.apply(frame(SIM, TIME + np.timedelta64(100, "D")), pd.DatetimeIndex(TIME)), EXPECTED
    )


@pytest.mark.parametrize(
    ("observed", "message"),
    [
        (array(OBS).to_dataset(name="flow"), "is a Dataset. Give one of its variables: flow"),
        (array(OBS).expand_dims(member=2), "only time and site"),
        (frame(OBS).drop(columns="Brine"), "observed lacks 1 sites, first 'Brine'"),
        (frame(OBS, TIME + np.timedelta64(1000, "D")), "no day in common"),
        (frame(OBS, TIME[np.arange(800) // 2]), "a date more than once"),
        (frame(OBS, pd.date_range("2001", periods=800, freq="h")), "Give daily means of both"),
        (frame(OBS).assign(Clay="dry"), "not an array of numbers"),
    ],
)
def test_objects_that_do_not_fit(observed, message):
    with pytest.raises(HdPluginError, match=message):
        fit_correction(frame(SIM), observed)


def test_neither_library_is_imported():
    code = "import sys, hdplugin; hdplugin.fit_correction([1, 2], [2, 4]).apply([1]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded and not {"xarray", "pandas"} & set(loaded)
