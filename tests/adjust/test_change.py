"""A planted change survives `bcsd` and `resample`, and both say what they missed."""

import re
from pathlib import Path

import numpy as np
import pytest
from weather_files import load

from hdplugin.adjust.bcsd.quantiles import levels
from hdplugin.demo.files import write_weather
from hdplugin.demo.upstream import dates

CELLS = {"lat": [50.0], "lon": [8.0, 9.0]}
YEAR = np.arange(40 * 365) // 365


def run_and_station(model, observed, units="K"):
    for name, values in (("input.nc", model), ("reference.nc", observed)):
        write_weather(Path(name), {"time": np.arange(len(values)), **CELLS}, "noleap", x=(values, units))


def yearly(values):
    return np.asarray(values).reshape(40, -1).mean(axis=1)


@pytest.mark.parametrize("warming", [3.0 * (YEAR >= 20), 0.1 * YEAR], ids=["step", "trend"])
def test_a_warming_is_kept_or_warned_of(adjust, random, warming):
    """The station varies four times as much as the model."""
    model = random.normal(275, 1.5, (len(YEAR), 1, 2)) + warming[:, None, None]
    run_and_station(model, random.normal(266, 6, (7300, 1, 2)))
    plain, planted = yearly(adjust("bcsd").x), yearly(warming)
    change = np.diff(plain.reshape(2, 20).mean(axis=1))[0]
    assert change > 2 * np.ptp(planted.reshape(2, 20).mean(axis=1))
    assert float(
        re.search(r"2020-2039 in 2 of 2 cells; at worst \S+ K becomes (\S+) K", adjust.warnings)[1]
    ) == pytest.approx(change, rel=0.05)
    assert "Set adjust.keep_change to true" in adjust.warnings

    result = adjust("bcsd", keep_change=True).x
    assert not adjust.warnings
    kept = yearly(result)
    for measure in (lambda x: np.polyfit(np.arange(40), x, 1)[0], lambda x: x[30:].mean() - x[:10].mean()):
        assert measure(kept) == pytest.approx(measure(planted), rel=0.03)
    assert (float(result[:7300].mean()), float(result[:7300].std())) == pytest.approx((266, 6), abs=0.15)


@pytest.mark.parametrize("dry", [0.1, 0.7])
def test_precipitation_keeps_its_relative_change(adjust, random, dry):
    model = random.gamma(3, 1, (len(YEAR), 1, 2)) * (random.random((len(YEAR), 1, 2)) > dry)
    observed = random.gamma(0.7, 8, (7300, 1, 2)) * (random.random((7300, 1, 2)) > 0.4)
    model[7300:] *= 1.3 * model[:7300].mean() / model[7300:].mean()
    run_and_station(model, observed, "mm/day")
    before, after = adjust("bcsd", keep_change=True).x.values.reshape(2, -1)
    assert after.mean() / before.mean() - 1 == pytest.approx(0.3, rel=0.1)
    assert before.mean() == pytest.approx(observed.mean(), rel=0.03)
    assert (after == 0).mean() == pytest.approx(0.4, abs=0.03)


@pytest.mark.parametrize("observed_years", [10, 40])
def test_a_jump_within_a_period_is_kept(adjust, random, observed_years):
    model = random.normal(275, 1.5, (len(YEAR), 1, 2)) + 3.0 * (YEAR >= 20)[:, None, None]
    run_and_station(model, random.normal(266, 6, (365 * observed_years, 1, 2)))
    before, after = adjust("bcsd", keep_change=True).x.values.reshape(2, -1).mean(axis=1)
    assert after - before == pytest.approx(3, rel=0.03)


@pytest.mark.parametrize("kind", ["fewer wet days", "lighter rain", "a wetter winter", "a trend in the fitted years"])
def test_the_change_of_the_total_is_kept(adjust, random, kind):
    """The model rains more evenly than the station, which has a dry winter."""
    late, winter, chance = YEAR >= 20, np.arange(len(YEAR)) % 365 < 120, random.random(len(YEAR))
    change = {
        "fewer wet days": chance < 0.9 - 0.3 * late,
        "lighter rain": (chance < 0.2) * (1 - 0.3 * late),
        "a wetter winter": 1.0 + (late & winter),
        "a trend in the fitted years": 1 + 0.015 * YEAR,
    }[kind]
    model = random.gamma(4, 1, (len(YEAR), 1, 2)) * change[:, None, None]
    observed = random.gamma(0.8, 6, model.shape) * (random.random(model.shape) < 0.6 - 0.5 * winter[:, None, None])
    run_and_station(model, observed[: None if "trend" in kind else 7300], "mm/day")
    result = adjust("bcsd", keep_change=True).x.values
    found, planted = (x[late].mean(axis=0) / x[~late].mean(axis=0) - 1 for x in (result, model))
    np.testing.assert_allclose(found, planted, rtol=0.1)
    assert "distorts" not in adjust.warnings


def test_one_new_forecast_is_not_held_to_the_whole_year(adjust, random):
    """July is the model's wettest month and the station's driest, and the new July is as usual."""
    issues = np.append(dates("2001-01", "2011-01")[::6], np.datetime64("2011-07")).astype("datetime64[D]")
    july, days = issues.astype("datetime64[M]").astype(int) % 12 == 6, dates("2001-01-01", "2011-01-01")
    raw = random.gamma(4, 1, (21, 20, 30, 1, 2)) * (1 + july)[:, None, None, None, None]
    observed = random.gamma(4, 1, (len(days), 1, 2)) * (2 - (days.astype("M8[M]").astype(int) % 12 == 6))[:, None, None]
    axes = {"issue": issues, "member": np.arange(20), "lead": np.arange(30), **CELLS}
    write_weather(Path("input.nc"), axes, x=(raw, "mm/day"))
    write_weather(Path("reference.nc"), {"time": days, **CELLS}, x=(observed, "mm/day"))
    assert float(adjust("bcsd", keep_change=True).x[-1].mean()) == pytest.approx(4, rel=0.06)


def test_forecasts_of_later_years_keep_their_change(adjust, random):
    issues, days = dates("2001-05", "2017-05")[::12].astype("datetime64[D]"), dates("2001-01-01", "2013-01-01")
    raw = random.normal(280, 1, (16, 5, 30, 1, 2))
    raw[12:] += 2
    write_weather(
        Path("input.nc"), {"issue": issues, "member": np.arange(5), "lead": np.arange(30), **CELLS}, x=(raw, "K")
    )
    write_weather(Path("reference.nc"), {"time": days, **CELLS}, x=(random.normal(270, 3, (len(days), 1, 2)), "K"))
    result = adjust("bcsd", keep_change=True).x.values
    assert result[12:].mean() - result[:12].mean() == pytest.approx(2, rel=0.1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("units", "kind"), [("K", "+"), ("mm/day", "*")])
def test_deltas_agree_with_xsdba(adjust, random, units, kind):
    xsdba = pytest.importorskip("xsdba")

    def level(shape, scale):
        """Ten years without a trend in any window, which xsdba would not set aside."""
        values = 10 + random.gamma(shape, scale, (10, 365, 1, 2))
        years = np.arange(10.0)[:, None, None, None] - 4.5
        return (values - years * (years * values).sum(axis=0) / (years**2).sum()).reshape(-1, 1, 2)

    run_and_station(np.concatenate([level(4, 1), level(5, 1.5)]), level(2, 3), units)
    ours, model, reference = adjust("bcsd", keep_change=True).x, load("input.nc").x, load("reference.nc").x
    for day in range(0, 365, 73):
        window = np.flatnonzero((np.arange(3650) - day + 15) % 365 <= 30)
        trained = xsdba.QuantileDeltaMapping.train(
            reference[window], model[window], nquantiles=levels(310), kind=kind, group="time"
        )
        theirs = trained.adjust(model[3650 + window], interp="linear", extrapolation="constant")
        # Between two quantiles, xsdba interpolates their ratio, and we take the ratio of the interpolated ones.
        np.testing.assert_allclose(
            ours[3650 + day :: 365],
            theirs.transpose(*ours.dims)[window % 365 == day],
            rtol=1e-9 if kind == "+" else 2e-3,
        )


def test_bcsd_says_where_the_mean_is_missed(adjust, random):
    """The model has one value only, so nothing can be ranked."""
    run_and_station(np.full((1460, 1, 2), 280.0), random.normal(270, 3, (1460, 1, 2)))
    bias = adjust("bcsd").x.mean("time") - load("reference.nc").x.mean("time")
    assert (
        f"in 2 of 2 cells the corrected mean of the fitted years misses the reference's, by up to {bias.max():+.3g} K"
        in adjust.warnings
    )


def ensemble_and_observations(random, members, spread):
    years = np.arange(1955, 2015)
    warming = 0.015 * (years - 1955)
    raw, observed = (
        288.3 + warming + random.normal(0, spread, (members, 60)),
        288 + warming + random.normal(0, 0.15, 60),
    )
    write_weather(Path("input.nc"), {"member": np.arange(members), "year": years}, x=(raw, "K"))
    write_weather(Path("reference.nc"), {"year": years}, x=(observed, "K"))
    return raw, observed


def printed(adjust, start):
    return [float(x) for x in re.search(rf"{start}: raw (\S+), resampled (\S+) K", adjust.printed).groups()]


@pytest.mark.parametrize("fit_years", [[1955, 1984], [1955, 2014]])
def test_resample_keeps_the_trend_and_removes_the_bias(adjust, random, fit_years):
    raw, observed = ensemble_and_observations(random, 200, 0.4)
    result = adjust("resample", fit_years=fit_years).x.values
    trends = [10 * np.polyfit(np.arange(60), each.mean(axis=0), 1)[0] for each in (raw, result)]
    assert trends[1] == pytest.approx(0.15, rel=0.05)
    assert printed(adjust, "Trend a decade") == pytest.approx(trends, rel=0.01)
    assert result.mean() == pytest.approx(observed.mean(), abs=0.05)
    assert "remains" not in adjust.warnings


def test_resample_reports_the_bias_that_a_narrow_ensemble_keeps(adjust, random):
    """All its years together span the observations, but no single year does."""
    raw, observed = ensemble_and_observations(random, 34, 0.07)
    left = float(adjust("resample").x.mean()) - observed.mean()
    assert left > 0.1
    assert printed(adjust, "Bias of the mean") == pytest.approx([raw.mean() - observed.mean(), left], rel=0.01)
    assert f"a bias of {left:+.3g} remains" in adjust.warnings
    assert "lie beyond it in an average year" in adjust.warnings
