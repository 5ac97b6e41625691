"""Running sums, as ECMWF and regional models write them, give what the plain amounts give."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import assert_refused
from weather_files import GRID, follow_advice, load, rewrite
from weather_samples import DAYS, HOUR, HOURS, ISSUES, hourly, rain, read, summed, write

from hdplugin.config.river import RiverSettings
from hdplugin.demo.files import write_gauges, write_weather
from hdplugin.demo.upstream import dates
from hdplugin.errors import HdPluginError
from hdplugin.rivers.network.reader import read_network


@pytest.mark.parametrize("kind", ["rain", "sun", "evaporation", "stress"])
@pytest.mark.parametrize("noon", [0, 6, 12, 18])
@pytest.mark.parametrize("hours", [1, 3])
def test_sums_since_midnight_and_amounts_are_told_apart(adjust, random, kind, noon, hours):
    amounts, units = hourly(kind, random, noon)
    amounts, axes = amounts.reshape(-1, hours, 3, 4).sum(axis=1), {"time": HOURS[hours - 1 :: hours], **GRID}
    for values in (amounts, summed(amounts, 24 // hours)):
        write("input.nc", axes, x=(values, units))
        setting = "auto"
        if values is amounts and kind in ("evaporation", "stress") and hours == 3:
            setting = "none"  # amounts of either sign could be sums if a day has few of them
        if values is not amounts and (kind, noon, hours) == ("evaporation", 18, 3):
            setting = "daily"  # dew until noon and evaporation after it could be two sums
        if setting != "auto":
            with pytest.raises(HdPluginError, match=r"Set adjust\.accumulated to none"):
                read("input.nc")
        np.testing.assert_allclose(read("input.nc", setting=setting), amounts, atol=1e-9 * np.abs(amounts).max())


@pytest.mark.parametrize("every", [12, 24, len(HOURS)])
@pytest.mark.parametrize("shift", [0, -1], ids=["stamped at the end", "at the start"])
def test_values_alone_show_sums_also_across_files(adjust, random, small_blocks, every, shift):
    amounts = rain(random, len(HOURS), 3, 4)
    amounts[:30] = 0
    values = summed(amounts, every)[:240]
    for number, part in enumerate(np.split(np.arange(240), [100, 167])):
        write(f"{number}.nc", {"time": HOURS[part] + shift * HOUR, **GRID}, declared=False, tp=(values[part], "m"))
    np.testing.assert_allclose(read("0.nc", "1.nc", "2.nc"), amounts[:240], atol=1e-12)


def test_a_shower_at_the_end_of_a_dry_month_is_no_sum(adjust):
    amounts = np.zeros((30, 3, 4))
    amounts[14, 0, 0], amounts[29, 1, 1] = 0.1, 9
    write("input.nc", {"time": DAYS[:30], **GRID}, tp=(amounts, "mm"))
    np.testing.assert_array_equal(read("input.nc"), amounts)


def test_a_gap_and_a_start_within_a_sum_get_the_mean_rate(adjust, random):
    amounts = rain(random, len(HOURS), 3, 4)
    kept = np.delete(np.arange(23, len(HOURS)), [7, 8])
    write("input.nc", {"time": HOURS[kept], **GRID}, tp=(summed(amounts, 24)[kept], "m"))
    expected = amounts[kept]
    expected[0], expected[7] = amounts[:24].mean(axis=0), amounts[30:33].mean(axis=0)
    np.testing.assert_allclose(read("input.nc"), expected, atol=1e-12)


def test_monthly_scaling_of_a_download_that_starts_at_midnight(adjust, random):
    amounts = rain(random, len(HOURS) + 24, 3, 4)
    axes = {"time": HOURS - HOUR, **GRID}
    months = 1e3 * np.array([amounts[24:768].mean(axis=0), amounts[768:-1].mean(axis=0)]) * 24
    write("reference.nc", {"time": dates("2001-01", "2001-03"), **GRID}, False, pr=(2 * months, "mm/day"))
    for values in (amounts, summed(amounts, 24)):
        write("input.nc", axes, tp=(values[23:-1], "m"))
        result = adjust("monthly_scaling", dry_below=0)
        np.testing.assert_allclose(result.tp[1:], 2 * amounts[24:-1], atol=1e-12)
        np.testing.assert_array_equal(result.time, axes["time"])
        assert not adjust.warnings
    assert "tp is accumulated (daily)" in adjust.printed
    np.testing.assert_array_equal(read("out.nc"), result.tp)  # its output is not taken for sums again


@pytest.mark.parametrize("method", ["monthly_scaling", "bcsd"])
def test_an_accumulated_reference(adjust, random, method):
    amounts = rain(random, len(HOURS), 3, 4)
    write("input.nc", {"time": DAYS[:59], **GRID}, False, pr=(random.gamma(2, 5, (59, 3, 4)), "mm/day"))
    write("reference.nc", {"time": DAYS[:59], **GRID}, False, tp=(amounts.reshape(59, 24, 3, 4).sum(axis=1), "m"))
    expected = adjust(method)
    write("reference.nc", {"time": HOURS, **GRID}, tp=(summed(amounts, 24), "m"))
    xr.testing.assert_allclose(adjust(method).pr, expected.pr, rtol=1e-9)


@pytest.mark.parametrize("order", [("issue", "member", "lead"), ("lead", "member", "issue")])
@pytest.mark.parametrize(("units", "sign"), [("m", 1), ("J m**-2", 1), ("m of water equivalent", -1)])
@pytest.mark.parametrize("first_lead", [0, 1])
def test_bcsd_of_sums_since_the_issue(adjust, random, order, units, sign, first_lead):
    observed = sign * random.gamma(2, 2e-3, (len(DAYS), 3, 4))
    write("reference.nc", {"time": DAYS, **GRID}, False, x=(observed, units))
    truth = observed[(ISSUES - DAYS[0]).astype(int)[:, None, None] + np.arange(40)]
    axes, results = {"issue": ISSUES, "member": [0], "lead": first_lead + np.arange(40), **GRID}, []
    for values in (2 * truth, 2 * truth.cumsum(axis=2)):
        write("input.nc", axes, x=(values, units))
        rewrite("input.nc", lambda d: d.transpose(*order, ...))
        results.append(adjust("bcsd").x.transpose("issue", "member", ...))
    np.testing.assert_allclose(*results, rtol=1e-6)
    # A forecast that is twice the truth of each day comes back as that day's, only if the days are paired rightly.
    assert np.median(np.abs(results[1] / truth - 1)) < 1e-6
    assert float(adjust.printed.splitlines()[1].split()[-1]) > 0.95


def test_forecasts_in_files_of_their_own_that_begin_with_an_empty_sum(adjust, random):
    amounts = rain(random, 4, 30, 3, 4)
    for number, issue in enumerate(ISSUES):
        values = np.concatenate([np.zeros((1, 3, 4)), amounts[number].cumsum(axis=0)])
        write(f"{number}.nc", {"time": issue + np.arange(31), **GRID}, False, tp=(values, "m"))
        rewrite(f"{number}.nc", lambda d: d.assign_coords(forecast_reference_time=d.time.values[0]))
    found = read(*(f"{number}.nc" for number in range(4))).reshape(4, 31, 3, 4)
    assert np.isnan(found[:, 0]).all()
    np.testing.assert_allclose(found[:, 1:], amounts, atol=1e-12)


def test_forecasts_that_are_joined_along_time(adjust, random, monkeypatch):
    amounts = rain(random, 120, 3, 4)
    write("input.nc", {"time": (ISSUES[:, None] + np.arange(30)).ravel(), **GRID}, False, tp=(summed(amounts, 30), "m"))
    np.testing.assert_allclose(read("input.nc"), amounts, atol=1e-12)
    monkeypatch.setattr("hdplugin.adjust.weather.series.BLOCK", 50)  # the sample of a large grid is short
    write("input.nc", {"time": DAYS[:120], **GRID}, False, tp=(summed(amounts, 30), "m"))
    with pytest.raises(HdPluginError, match="accumulated before 2001-01-31, but falls there"):
        read("input.nc")


def test_totals_at_midnight_can_be_given_to_the_day_before(adjust, random):
    amounts = rain(random, 31, 3, 4)
    write("input.nc", {"time": DAYS[1:32], **GRID}, tp=(amounts, "m"))
    write("reference.nc", {"time": DAYS[:31], **GRID}, False, tp=(2 * amounts, "m"))
    adjust("bcsd")
    assert "Set adjust.accumulated to daily if they end there" in adjust.warnings
    np.testing.assert_allclose(adjust("monthly_scaling", accumulated="daily", dry_below=0).tp, 2 * amounts)
    assert not adjust.warnings


def test_noise_of_packed_sums_is_no_rain(adjust, random):
    amounts = rain(random, 4, 3, 60, 3, 4)
    axes = {"issue": ISSUES, "member": [0, 1, 2], "lead": 1 + np.arange(60), **GRID}
    write("input.nc", axes, tp=(amounts.cumsum(axis=2) + random.uniform(-1e-5, 1e-5, amounts.shape), "m"))
    write(
        "reference.nc",
        {"time": DAYS, **GRID},
        False,
        tp=(random.gamma(2, 2, (1461, 3, 4)) * (random.random((1461, 3, 4)) < 0.7), "mm"),
    )
    result = adjust("bcsd").tp
    assert result.min() == 0
    assert float((result == 0).mean()) == pytest.approx(0.3, abs=0.03)


def test_assimilate(adjust, random):
    grid = {"lat": [50.1, 50.0], "lon": 0.1 * np.arange(14)}
    write_weather(Path("hdpara.nc"), grid, FDIR=(np.array([[6] * 12 + [0, -1]] * 2), "1"))
    network = read_network(RiverSettings(network=Path("hdpara.nc")))
    write_gauges(Path("reference.nc"), network, np.array([11]), DAYS[:59], random.gamma(9, 9, (59, 1)))
    amounts, results = rain(random, 2, len(HOURS), 2, 14), []
    for sro, ssro in (amounts, [summed(each, 24) for each in amounts]):
        write("input.nc", {"time": HOURS, **grid}, sro=(sro, "m"), ssro=(ssro, "m"))
        results.append(adjust("assimilate", sections={"river": {"network": "hdpara.nc"}}))
    xr.testing.assert_allclose(*results, atol=1e-12)
    assert results[1].ufakru == pytest.approx(1 / 3600)


def test_resample_draws_amounts_of_every_variable(adjust, random):
    amounts, results = rain(random, 2, 40, 730), []
    write("reference.nc", {"year": 1990 + np.arange(30)}, False, tp=(random.normal(0.48, 0.02, 30), "mm/day"))
    for tp, sf in (amounts, amounts.cumsum(axis=2)):
        write("input.nc", {"member": np.arange(40), "time": DAYS[:730]}, tp=(tp, "m"), sf=(sf, "m"))
        results.append(adjust("resample", variable="tp"))
    xr.testing.assert_allclose(*results, atol=1e-12)
    assert results[1].source_member.shape == (40, 2)


def test_what_could_be_either_names_the_setting_that_decides(adjust, random):
    rising = np.sort(random.uniform(1, 2, (31, 3, 4)), axis=0)
    write("input.nc", {"time": DAYS[:31], **GRID}, False, pr=(rising, "mm"))
    write("reference.nc", {"time": DAYS[:31], **GRID}, False, pr=(2 * rising, "mm"))
    adjust.refuses("monthly_scaling", "input.nc", "Set adjust.accumulated to none")
    adjust.refuses("monthly_scaling", "reference.nc", "Set adjust.reference_accumulated", accumulated="none")
    np.testing.assert_allclose(
        adjust("monthly_scaling", accumulated="none", reference_accumulated="none").pr, 2 * rising
    )
    adjust.refuses("monthly_scaling", "in the middle of its accumulated sums", accumulated="since_start")


@pytest.mark.parametrize(
    ("every", "units"), [(len(HOURS), "mm/day"), (8, "m")], ids=["units of a rate", "other restarts"]
)
def test_doubtful_sums_are_not_taken_for_amounts(adjust, random, every, units):
    amounts = random.gamma(2, 1, (len(HOURS), 3, 4))
    write("input.nc", {"time": HOURS, **GRID}, False, pr=(summed(amounts, every), units))
    with pytest.raises(HdPluginError, match="could hold an amount for each record or be accumulated"):
        read("input.nc")
    if every > 24:
        np.testing.assert_allclose(read("input.nc", setting="since_start"), amounts)


def test_a_setting_that_cannot_be_true(adjust, random):
    axes = {"time": DAYS[:31], **GRID}
    write("reference.nc", axes, False, x=(random.gamma(2, 1, (31, 3, 4)), "mm"))
    write("input.nc", axes, False, x=(random.gamma(2, 1, (31, 3, 4)), "mm"))
    adjust("bcsd", accumulated="since_start")
    assert "of its changes are falls. Check adjust.accumulated" in adjust.warnings
    write("input.nc", axes, False, x=(np.ones((31, 3, 4)), "K"))
    adjust.refuses("bcsd", "Remove adjust.accumulated", accumulated="daily")


@pytest.mark.parametrize(
    ("every", "shift", "units"),
    [(1, 0, "m"), (1, -1, "m"), (1, -1, "m/h"), (24, 0, "m"), (24, -1, "m"), (12, 0, "m"), (len(HOURS), 0, "m")],
)
def test_the_advice_on_daily_values_keeps_each_days_rain(adjust, random, every, shift, units):
    amounts = rain(random, len(HOURS), 3, 4)
    days = amounts.reshape(59, 24, 3, 4).sum(axis=1)
    write("input.nc", {"time": HOURS + shift * HOUR, **GRID}, False, tp=(summed(amounts, every), units))
    write("reference.nc", {"time": DAYS[:59], **GRID}, False, tp=(days, "m"))
    assert_refused(done := adjust.run("bcsd"), "one record a day")
    follow_advice(done.stderr, "input.nc")
    result = adjust("bcsd").tp * (24 if units == "m/h" else 1)
    np.testing.assert_allclose(result, days, rtol=1e-5)
    assert abs(float(adjust.printed.splitlines()[1].split()[2])) < 1e-8, "the raw bias"
    np.testing.assert_array_equal(load("out.nc").time.dt.floor("D"), DAYS[:59])


def flux(kind, random, noon, hours):
    """Twenty days of amounts, each of so many hours, and their units."""
    amounts, units = hourly("sun" if kind == "heat" else kind, random, noon)
    if kind == "heat":
        amounts = amounts - amounts.mean()
    return amounts[: 20 * 24].reshape(-1, hours, 3, 4).sum(axis=1), units


@pytest.mark.parametrize("kind", ["sun", "evaporation", "heat"])
@pytest.mark.parametrize(
    ("hours", "period", "setting"),
    [
        (1, 6, None),
        (3, 6, None),
        (3, 12, "half_daily"),
        (6, 12, "half_daily"),
        (6, 24, "daily"),
        (3, 480, "since_start"),
    ],
)
def test_awkward_sums_are_read_rightly_or_asked_about(adjust, random, kind, hours, period, setting):
    for noon, stamped_at_start in ((3, False), (12, True), (18, False)):
        amounts, units = flux(kind, random, noon, hours)
        times = HOURS[hours - 1 :: hours][: len(amounts)] - hours * stamped_at_start * HOUR
        write("input.nc", {"time": times, **GRID}, False, x=(summed(amounts, period // hours), units))
        for each in filter(None, ("auto", setting)):
            try:
                found = read("input.nc", setting=each)
            except HdPluginError as error:
                assert ("Set adjust.accumulated" if each == "auto" else "add time bounds") in str(error)
                assert each == "auto" or stamped_at_start  # whole days of ends leave no doubt
            else:
                np.testing.assert_allclose(found, amounts, atol=1e-4 * np.abs(amounts).max())


def test_the_advice_on_time_bounds_settles_six_hourly_heat(adjust, random):
    amounts, units = flux("heat", random, 12, 6)
    write("input.nc", {"time": HOURS[5::6][: len(amounts)] - 6 * HOUR, **GRID}, False, x=(summed(amounts, 4), units))
    with pytest.raises(HdPluginError, match="do not show with which record a sum starts") as refusal:
        read("input.nc", setting="daily")
    advice = re.search(r"`(cdo .*?) IN OUT` if a time stamp begins", str(refusal.value))
    follow_advice(f"with {advice[1]}", "input.nc")
    np.testing.assert_allclose(read("input.nc", setting="daily"), amounts, atol=1e-6 * np.abs(amounts).max())


@pytest.mark.parametrize(
    ("kind", "hours", "noon"), [("sun", 6, 15), ("sun", 6, 20), ("evaporation", 3, 14), ("evaporation", 3, 20)]
)
def test_a_restart_at_noon_that_the_daily_cycle_hides_is_asked_about(adjust, random, kind, hours, noon):
    amounts, units = hourly(kind, random, noon)
    amounts = amounts.reshape(-1, hours, 3, 4).sum(axis=1)
    write("input.nc", {"time": HOURS[hours - 1 :: hours], **GRID}, False, x=(summed(amounts, 12 // hours), units))
    with pytest.raises(HdPluginError, match="half_daily for sums from midnight and noon"):
        read("input.nc")
    np.testing.assert_allclose(read("input.nc", setting="half_daily"), amounts, atol=1e-9 * np.abs(amounts).max())


def test_six_hourly_daily_sums_of_heat_are_not_taken_for_half_daily_ones(adjust, random):
    sun, units = hourly("sun", random, noon=16)
    amounts = (sun - sun.mean()).reshape(-1, 6, 3, 4).sum(axis=1)
    write("input.nc", {"time": HOURS[5::6], **GRID}, False, x=(summed(amounts, 4), units))
    with pytest.raises(HdPluginError, match=r"Set adjust\.accumulated"):
        read("input.nc")
    np.testing.assert_allclose(read("input.nc", setting="daily"), amounts, atol=1e-9 * np.abs(amounts).max())


def test_a_sum_that_never_changes_is_asked_about(adjust, random):
    snowfall = np.broadcast_to(random.uniform(1, 2, (3, 4)), (31, 3, 4))
    write("input.nc", {"time": DAYS[:31], **GRID}, False, sf=(snowfall, "mm"))
    with pytest.raises(HdPluginError, match=r"Set adjust\.accumulated to none"):
        read("input.nc")


def test_a_stated_period_holds_for_forecasts_too(adjust, random):
    amounts = rain(random, 4 * 40, 3, 4)
    axes = {"issue": ISSUES, "lead": (1 + np.arange(40)) / 4, **GRID}
    write("input.nc", axes, False, tp=(summed(amounts, 4).reshape(4, 40, 3, 4), "m"))
    np.testing.assert_allclose(read("input.nc", setting="daily"), amounts, atol=1e-12)


def test_a_stated_period_that_the_values_contradict_is_warned_of(adjust, random):
    amounts = rain(random, 31, 3, 4)
    write("input.nc", {"time": DAYS[1:32], **GRID}, False, tp=(amounts.cumsum(axis=0), "m"))
    write("reference.nc", {"time": DAYS[:31], **GRID}, False, tp=(amounts, "m"))
    adjust("monthly_scaling", accumulated="daily")
    assert "never starts anew, but is read as adjust.accumulated says" in adjust.warnings


@pytest.mark.parametrize(("name", "units"), [("tas", "K"), ("psl", "Pa")])
def test_resample_takes_the_setting_for_sums_beside_a_constraint_that_is_no_flux(adjust, random, name, units):
    amounts = random.gamma(2, 1, (40, 730))
    state = 280 + random.normal(0, 1, (40, 1)) + random.normal(0, 1, (40, 730))
    write("reference.nc", {"year": 1990 + np.arange(30)}, False, **{name: (random.normal(280, 0.5, 30), units)})
    axes = {"member": np.arange(40), "time": DAYS[:730]}
    # Sums of a flux of either sign could be amounts, so the user is asked.
    amounts *= random.choice([-1, 1], amounts.shape)
    write("input.nc", axes, False, e=(amounts.cumsum(axis=1), "mm"), **{name: (state, units)})
    adjust.refuses("resample", "input.nc: e", "Set adjust.accumulated", variable=name)

    result = adjust("resample", variable=name, accumulated="since_start")
    sources = result.source_member.values
    np.testing.assert_allclose(result.e, amounts[sources], atol=1e-9)
    np.testing.assert_array_equal(result[name], state[sources])


def test_resample_refuses_the_setting_for_sums_where_nothing_is_summed(adjust, random):
    write("reference.nc", {"year": 1990 + np.arange(30)}, False, tas=(random.normal(280, 0.5, 30), "K"))
    write("input.nc", {"member": np.arange(40), "time": DAYS[:60]}, False, tas=(random.normal(280, 5, (40, 60)), "K"))
    adjust.refuses("resample", "input.nc: tas", "Remove adjust.accumulated", accumulated="since_start")
