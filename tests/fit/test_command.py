"""`hdplugin fit` on small synthetic networks: matching, pairing, transfer and bad input."""

import datetime

import cftime
import netCDF4
import numpy as np
import pytest
from fit_support import Valley, days
from support import assert_refused, hdplugin, read, tiny_network

from hdplugin.correction.flags import Flag
from hdplugin.demo.files import write_discharge
from hdplugin.sphere import distance_km


@pytest.fixture
def valley(tmp_path):
    return Valley(tmp_path)


def at_mouths(path, name="Factor_Mid"):
    return read(path, name)[[1, 3, 5], 5]


def test_the_lowest_gauge_counts_and_every_other_is_listed(valley, capsys):
    valley.gauge("upper", 3, 3, 3.0)
    valley.gauge("lower", 3, 4, 1.5, lon=0.33, area=1.03 * valley.area[3, 4])  # the area decides against the distance
    valley.gauge("twin", 3, 4, values=valley.flow[:300, 3, 4])
    valley.gauge("brook", 1, 4, 7.0, area=25)
    valley.gauge("abroad", 1, 4, 7.0, lon=10)
    valley.gauge("desert", 6, 1, 7.0)
    valley.gauge("nowhere", 1, 4, 7.0, lon="", lat="")
    valley.gauge("brief", 1, 4, values=np.ones(30))
    valley.gauge("early", 1, 4, dates=days(400, "1950-01-01"))
    valley.gauge("unwanted", 1, 4, 7.0)
    path = valley.fit(exclude=["unwanted"])
    np.testing.assert_allclose(at_mouths(path), 1.5)
    lines = {line.split()[1]: line for line in capsys.readouterr().out.splitlines() if line.startswith("rejected")}
    reasons = {
        "upper": "upstream of lower",
        "twin": "same cell as lower",
        "brook": "its area is 25 km2, but the closest within 25 km is 124 km2",
        "abroad": "1056 km away",
        "desert": "sink",
        "nowhere": "no position",
        "brief": "too short a record: 30 days",
        "early": "no overlap in time",
        "unwanted": "fit.exclude",
    }
    for name, reason in reasons.items():
        assert reason in lines[name] and f"{name}.csv" in lines[name]
    assert sorted(read(path, "rejected_id")) == sorted(reasons)
    assert read(path, "gauge_id").tolist() == ["lower"]


def test_an_unusable_gauge_does_not_hide_the_one_above(valley):
    valley.gauge("upper", 3, 3, 3.0)
    valley.gauge("lower", 3, 4, values=np.ones(30))
    np.testing.assert_allclose(at_mouths(valley.fit()), 3)


def test_inflows_are_weighted_by_their_flow_at_the_mouth_and_forks_by_theirs(valley):
    valley.gauge("west", 1, 2, 2.0)  # sees 3 cells of an inflow of 5
    valley.gauge("north", 0, 4, 0.6)  # 2 cells
    valley.gauge("main", 3, 2, 1.0)  # 3 cells
    valley.gauge("fork", 2, 2, 2.0)  # 2 cells
    found = at_mouths(valley.fit(max_distance_km=5))
    np.testing.assert_allclose(found[:2], [(5 * 2 + 2 * 0.6) / 7, (3 + 2 * 2) / 5], rtol=1e-4)


def test_factors_travel_by_inverse_distance_and_thresholds_do_not(valley):
    valley.gauge("far", 1, 4, 2.0)
    valley.gauge("near", 3, 4, 0.5)
    path = valley.fit()
    assert at_mouths(path)[2] == pytest.approx((2 / 2 + 0.5 / 1) / 1.5)
    for name, percentile in (("Perc_Low", 20), ("Perc_High", 80)):
        np.testing.assert_allclose(at_mouths(path, name), np.percentile(valley.flow[:, [1, 3, 5], 5], percentile, 0))
    assert read(path, "mouth_flags").tolist() == [Flag.GAUGED, Flag.GAUGED, Flag.TRANSFERRED]
    assert read(path, "donor_mouth")[2].tolist() == [1, 0, -1, -1]
    np.testing.assert_allclose(read(path, "donor_distance")[2, :2], distance_km(0.5, 0.1, 0.5, np.array([0.3, 0.5])))
    assert at_mouths(valley.fit(distance_power=2))[2] == pytest.approx((2 / 4 + 0.5) / 1.25)
    assert at_mouths(valley.fit(donors=1))[2] == at_mouths(valley.fit(transfer_radius_km=30))[2] == pytest.approx(0.5)
    assert at_mouths(valley.fit(transfer_radius_km=0))[2] == 1
    assert read(path, "mouth_flags")[2] == Flag.NO_DONOR


def test_factors_cross_the_date_line(tmp_path):
    network = tiny_network(tmp_path, [[6, 0, 0, 4]], [179.85, 179.95, -179.95, -179.85], [0.0])
    valley = Valley(tmp_path, network=network)
    valley.gauge("east", 0, 3, 2.0, lon=180.15)
    np.testing.assert_allclose(read(valley.fit(), "Factor_Mean")[0], [-9999, 2, 2, -9999])


def test_extreme_factors_are_named_and_limited_before_they_are_lent(valley, caplog):
    valley.gauge("wild", 1, 4, 1e4)
    valley.gauge("tame", 3, 4, 1.0)
    assert at_mouths(valley.fit())[2] == pytest.approx((1e4 + 2) / 3)
    assert "gauge wild: extreme factor" in caplog.text
    path = valley.fit(factor_limits=[0.25, 4])
    np.testing.assert_allclose(at_mouths(path), [4, 1, 2])
    assert read(path, "mouth_flags")[2] == Flag.TRANSFERRED | Flag.EXTREME | Flag.LIMITED
    fading = 1 - (distance_km(0.5, 0.1, 0.5, 0.5) / 200) ** 2
    np.testing.assert_allclose(at_mouths(valley.fit("auto")), [10, 1, 1 + 9 * fading / 3])
    np.testing.assert_allclose(read(path, "Factor_Auto")[..., 2], 1 + 9 * fading / 3)


def test_missing_codes_reach_no_neighbour(valley, caplog):
    values = 2 * valley.flow[:, 3, 4]
    values[[5, 50]] = -999, -3
    valley.gauge("holes", 3, 4, values=values, area=-99)
    np.testing.assert_allclose(at_mouths(valley.fit(), "Factor_Low"), 2)
    assert "negative" in caplog.text and "no catchment area" in caplog.text


def test_an_override_places_a_gauge_and_a_minor_one_is_named(valley, caplog):
    valley.gauge("lost", 3, 0, 2.0, lon=50, area=1e5)
    np.testing.assert_allclose(at_mouths(valley.fit(overrides={"lost": {"lon": 0.01, "lat": 0.31}})), 2)
    assert "gauge lost: less than 25 % of the water at the mouth is gauged" in caplog.text


@pytest.mark.parametrize("year", [2000, 2500])
@pytest.mark.parametrize(("calendar", "count", "paired"), [("360_day", 360, 359), ("noleap", 365, 365)])
def test_series_pair_by_date(tmp_path, calendar, count, paired, year):
    valley = Valley(tmp_path, count, start=f"{year}-01-01", calendar=calendar)
    dates = cftime.num2date(np.arange(count), f"days since {year}-01-01", calendar)
    model = {(date.month, date.day): flow for date, flow in zip(dates, valley.flow[:, 3, 4], strict=True)}
    real = [datetime.date(year - 1, 12, 20) + datetime.timedelta(day) for day in range(400)]
    values = [2 * model.get((date.month, date.day), 1e3) if date.year == year else 1e3 for date in real]
    valley.gauge("river", 3, 4, values=values, dates=real)
    path = valley.fit()
    np.testing.assert_allclose(at_mouths(path, "Factor_High"), 2)
    assert read(path, "gauge_days") == paired - (calendar == "360_day" and year == 2500)


def test_finer_steps_become_daily_means_and_a_partial_day_is_left_out(valley, caplog):
    steps = np.repeat(valley.flow, 4, axis=0) * np.tile([0.25, 1.75, 0.5, 1.5], 400)[:, None, None]
    write_discharge(valley.folder / "run.nc", valley.network, steps[:-1], "2001-01-01", step_days=0.25)
    valley.gauge("river", 3, 4, 2.0)
    path = valley.fit()
    np.testing.assert_allclose(at_mouths(path, "Factor_Low"), 2, rtol=1e-6)
    assert at_mouths(path, "Perc_High")[1] == pytest.approx(np.percentile(valley.flow[:-1, 3, 5], 80))
    assert "1 days lack some of their records" in caplog.text


def test_the_period_bounds_factors_and_thresholds(valley):
    valley.gauge("river", 3, 4, np.where((np.arange(400) >= 31) & (np.arange(400) < 365), 2, 9))
    path = valley.fit(start="2001-02-01", end="2001-12-31", percentile=10)
    np.testing.assert_allclose(at_mouths(path), 2)
    assert at_mouths(path, "Perc_Low")[1] == pytest.approx(np.percentile(valley.flow[31:365, 3, 5], 10))


def test_missing_values_in_the_run(valley, caplog, capsys):
    valley.gauge("river", 3, 4, 2.0)
    valley.gauge("masked", 1, 4, 5.0)
    with netCDF4.Dataset(valley.folder / "run.nc", "a") as dataset:
        dataset["friv"][:, 5, 5] = dataset["friv"][:9, 3, 4] = dataset["friv"][9:, 1, 4] = 1e20
    path = valley.fit("seasonal")
    np.testing.assert_allclose(at_mouths(path), [2, 2, -9999])
    assert at_mouths(path, "Perc_Low")[2] == at_mouths(path, "mouth_number")[2] == -9999
    assert "no value at 1 mouths" in caplog.text and "on only 9 of its days" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "none"}, "nothing to fit"),
        ({"output": None}, "fit.output is missing"),
        ({"output": "run.nc"}, "would overwrite the input"),
        ({"output": "stations.csv"}, "would overwrite the input"),
        ({"exclude": ["rivr"]}, "Did you mean 'river'?"),
        ({"start": "2010-01-01"}, "outside the period from 2010-01-01"),
        ({"start": "2002-01-01", "end": "2001-01-01"}, "Swap the dates"),
        ({"factor_limits": [2, 5]}, "one limit below 1"),
        ({"min_days": 500}, "river.csv): too short a record: 400 days"),
    ],
)
def test_bad_settings(valley, capsys, settings, message):
    valley.gauge("river", 3, 4)
    assert message in valley.refusal(capsys, **settings)


def test_monthly_and_corrected_runs_are_refused(valley, capsys):
    valley.gauge("river", 3, 4)
    with netCDF4.Dataset(valley.folder / "run.nc", "a") as dataset:
        dataset.renameVariable("friv", "friv_bc")
    assert "run.nc: is bias corrected already" in valley.refusal(capsys)
    write_discharge(valley.folder / "run.nc", valley.network, valley.flow, step_days=30, calendar="360_day")
    assert "run.nc: its records are monthly" in valley.refusal(capsys)


def test_no_gauge_reaches_a_mouth(valley):
    valley.gauge("desert", 6, 1)
    assert_refused(hdplugin("fit", valley.config()), "no gauge can be used", "desert.csv", "sink")
