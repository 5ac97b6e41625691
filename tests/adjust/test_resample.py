from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm
from support import read
from weather_files import GRID, load, rewrite

from hdplugin.adjust.resample.bandwidth import sheather_jones
from hdplugin.demo.files import write_weather
from hdplugin.demo.upstream import dates, seasons

DECILES = np.arange(1, 10) / 10
SUMMER, MONTHS = dates("2000-06", "2000-09"), dates("1801-01", "2001-01")


def write(name, axes, **fields):
    write_weather(Path(name), axes, **fields)


@pytest.fixture
def summers(adjust, random):
    """300 warm members on a grid, and 200 observed years. Returns the observed summer means in K."""
    tas = random.normal(291, 1.5, (300, 1, 1, 1)) + random.normal(0, 0.3, (300, 3, 3, 4))
    fields = {"tas": (tas.astype(np.float32), "K"), "pr": (random.gamma(1, 2, tas.shape), "mm/day")}
    write("input.nc", {"realization": np.arange(300) + 1, "time": SUMMER, **GRID}, **fields)
    observed = 9 + 8 * seasons(MONTHS) + np.repeat(random.normal(0, 0.8, 200), 12)
    write("reference.nc", {"time": MONTHS}, tas=(observed, "degC"))
    return observed.reshape(200, 12)[:, 5:8].mean(axis=1) + 273.15


def area_mean(field):
    return field.weighted(np.cos(np.radians(field.lat))).mean(["time", "lat", "lon"]).values


def test_deciles_match_and_members_are_untouched(adjust, summers):
    packing = {"dtype": "i2", "scale_factor": 1e-3, "_FillValue": -1, "zlib": True}
    rewrite(
        "input.nc", lambda d: d.assign(name=d.realization.astype(str), height=d.lat * d.lon), encoding={"pr": packing}
    )
    raw, result = load("input.nc"), adjust("resample", variable="tas")
    before, after = (np.quantile(area_mean(data.tas), DECILES) for data in (raw, result))
    width = sheather_jones(summers)
    smoothed = [brentq(lambda x, p=p: norm.cdf(x, summers, width).mean() - p, 280, 300) for p in DECILES]
    assert np.abs(before - smoothed).max() > 2
    np.testing.assert_allclose(after, smoothed, atol=0.05, rtol=0)
    np.testing.assert_allclose(after, np.quantile(summers, DECILES), atol=width, rtol=0)  # the kernels move them
    chosen = result.source_member.values
    for name in ("tas", "pr"):
        assert read("out.nc", name).tobytes() == read("input.nc", name)[chosen].tobytes()
    np.testing.assert_array_equal(result.name, raw.name[chosen])
    np.testing.assert_array_equal(result.source_realization_label, chosen + 1)
    np.testing.assert_array_equal(result.height, raw.height)
    np.testing.assert_allclose(result.drawn_constraint, area_mean(result.tas))

    edges, _, _, available, drawn, distinct, size = np.genfromtxt(adjust.printed.splitlines()[1:11]).T[1:]
    assert (available.sum(), drawn.sum(), distinct.sum()) == (300, 300, len(set(chosen)))
    times = np.unique(chosen[result.drawn_constraint < edges[0]], return_counts=True)[1]
    assert size[0] == pytest.approx(times.sum() ** 2 / (times**2).sum(), abs=0.05)


def test_the_seed_decides(adjust, summers):
    first, again, other = (adjust("resample", variable="tas", members=50, seed=n).source_member for n in (1, 1, 2))
    assert len(first) == 50
    assert (first == again).all()
    assert (first != other).any()


def test_bandwidth_solves_the_equation_of_sheather_and_jones(random):
    sample = np.r_[random.normal(0, 1, 70), random.normal(5, 0.5, 30)]
    n, distances = len(sample), (sample[:, None] - sample).ravel()
    spread = min(sample.std(ddof=1), np.ptp(np.percentile(sample, [25, 75])) / 1.349)

    def functional(polynomial, power, width):
        return (np.polyval(polynomial, (distances / width) ** 2) * norm.pdf(distances / width)).sum() / (
            n * (n - 1) * width**power
        )

    ratio = functional([1, -6, 3], 5, 1.24 * spread * n ** (-1 / 7)) / -functional(
        [1, -15, 45, -15], 7, 1.23 * spread * n ** (-1 / 9)
    )

    def excess(h):
        return (2 * np.sqrt(np.pi) * n * functional([1, -6, 3], 5, 1.357 * ratio ** (1 / 7) * h ** (5 / 7))) ** -0.2 - h

    assert sheather_jones(sample) == pytest.approx(brentq(excess, 0.1, 3), rel=1e-3)
    assert sheather_jones(random.normal(0, 2, 100_000)) == pytest.approx(1.059 * 2 / 10, rel=0.03)


def test_each_winter_of_a_long_ensemble_is_drawn_whole(adjust, random, small_blocks):
    time = dates("1991-01", "1995-01")
    raw = random.normal(2, 3, (48, 80))
    write("input.nc", {"time": time, "ens": np.arange(80)}, tas=(raw, "degC"))
    observed = random.normal(1, 2, len(MONTHS))
    write("reference.nc", {"time": MONTHS}, tas=(observed, "degC"))
    result = adjust("resample", months=[12, 1, 2])
    assert result.season_year.values.tolist() == [1991, 1992, 1993]
    year = np.clip((np.arange(48) - 11) // 12, 0, 2)
    np.testing.assert_array_equal(result.tas, np.take_along_axis(raw, result.source_member.values.T[year], axis=1))
    ours, theirs = (x[11:-1].reshape(-1, 12, *x.shape[1:])[:, :3].mean(axis=1) for x in (result.tas.values, observed))
    np.testing.assert_allclose(np.quantile(ours, DECILES), np.quantile(theirs, DECILES), atol=0.25)
    assert "3 years are drawn one by one" in adjust.warnings
    assert "2 years without a whole season" in adjust.warnings


def test_members_that_differ_persistently_stay_whole(adjust, summers, random):
    raw = random.normal(282, 2, (200, 1)) + random.normal(0, 0.3, (200, 36))
    write("input.nc", {"member": np.arange(200), "time": MONTHS[-36:]}, tas=(raw, "K"))
    result = adjust("resample")
    np.testing.assert_array_equal(result.tas, raw[result.source_member])
    assert float(result.drawn_constraint.std()) == pytest.approx(summers.std(), rel=0.15)


def test_a_file_for_each_member(adjust, summers):
    rewrite("input.nc", lambda d: d.isel(realization=slice(30)))
    expected = adjust("resample", variable="tas")
    for number in range(30):
        rewrite("input.nc", lambda d, n=number: d.isel(realization=n, drop=True), to=f"member{number:02d}.nc")
    result = adjust("resample", variable="tas", input="member*.nc")
    np.testing.assert_array_equal(result.pr, expected.pr)
    rewrite("member07.nc", lambda d: d.assign(pr=d.pr.astype(np.float32)))
    adjust.refuses("resample", "member07.nc", "cannot be copied unchanged", variable="tas", input="member*.nc")


def test_inflow_to_a_basin_against_yearly_values(adjust, random):
    inflow = random.gamma(3, 100, (300, 3, 4))
    write("input.nc", {"member": np.arange(300), **GRID}, discharge_on_ocean=(inflow, "m3 s-1"))
    observed = random.normal(1600, 200, 100)
    write("reference.nc", {"year": 1900 + np.arange(100)}, inflow=(observed * 1000, "l/s"))
    result = adjust("resample", basin="east", sections={"basins": {"east": {"box": [0.5, 3, 49, 53]}}})
    totals = result.discharge_on_ocean.values[..., 2:].sum(axis=(1, 2))
    np.testing.assert_allclose(np.quantile(totals, DECILES), np.quantile(observed, DECILES), rtol=0.03)


def test_plain_lists(adjust, random):
    write("input.nc", {"member": np.arange(400)}, x=(random.normal(1, 2, 400), "mm"))
    write("reference.nc", {"sample": np.arange(300)}, x=(random.normal(0, 1, 300), "kg m-2"))
    np.testing.assert_allclose(np.quantile(adjust("resample").x, DECILES), norm.ppf(DECILES), atol=0.2)


def test_a_gridded_reference_shares_its_mask(adjust, summers):
    grid = load("input.nc").tas[0, 0].drop_vars(["realization", "time"])
    rewrite("reference.nc", lambda d: d.assign(tas=(d.tas + 0 * grid).where(grid.lon > 0).assign_attrs(units="degC")))
    result = adjust("resample", variable="tas")
    np.testing.assert_allclose(result.drawn_constraint, area_mean(result.tas[..., 2:]))
    rewrite("reference.nc", lambda d: d.assign_coords(lon=d.lon + 0.5))
    adjust.refuses("resample", "another grid", "adjust.basin", variable="tas")


def test_partial_span_missing_members_and_other_years_are_counted(adjust, summers):
    rewrite("input.nc", lambda d: d.where(d.tas.mean(["time", "lat", "lon"]) > 289))
    lowest, gone = np.nanmin(area_mean(load("input.nc").tas)), np.isnan(area_mean(load("input.nc").tas)).sum()
    assert adjust("resample", variable="tas", fit_years=[1801, 1900]).tas.notnull().all()
    assert f"{(summers[:100] < lowest).sum()} of 100 observations lie beyond" in adjust.warnings
    assert f"{gone} of 300 member-years" in adjust.warnings
    assert "0 of 100 years are shared" in adjust.warnings


def test_only_incomplete_years_within_the_fitted_ones_are_warned_of(adjust, summers):
    rewrite("reference.nc", lambda d: d.where(~d.time.dt.year.isin([1810, 1900, 1950, 1960])))
    rewrite("reference.nc", lambda d: d.sel(time=(d.time.dt.year < 1820) | (d.time.dt.year >= 1850)))
    adjust("resample", variable="tas", fit_years=[1890, 1940])
    assert "1 years have too many missing values" in adjust.warnings
    adjust("resample", variable="tas", fit_years=[1901, 1940])
    assert "too many missing values" not in adjust.warnings


@pytest.mark.parametrize(
    ("name", "change", "phrase"),
    [
        ("reference.nc", lambda d: d.assign(tas=d.tas.assign_attrs(units="K")), "200 of 200 observations lie beyond"),
        ("reference.nc", lambda d: d.assign(tas=d.tas.assign_attrs(units="mm/day")), "cannot be converted"),
        ("reference.nc", lambda d: d.isel(time=slice(40)), "3 complete years"),
        ("reference.nc", lambda d: d.sel(time=d.time.dt.month < 8), "no records in the months [8]"),
        ("input.nc", lambda d: d.isel(realization=0), "none for the members"),
        ("input.nc", lambda d: d.isel(realization=[0] * 9), "1 members with different values"),
        ("input.nc", lambda d: d.where(False), "no cells with values"),
        ("input.nc", lambda d: d.isel(time=[1, 0, 2]), "repeat or go back"),
    ],
)
def test_bad_input(adjust, summers, name, change, phrase):
    rewrite(name, change)
    adjust.refuses("resample", name, phrase, variable="tas")


def test_bad_settings(adjust, summers):
    adjust.refuses("resample", "Set adjust.variable")
    adjust.refuses("resample", "no records in the months [1]", variable="tas", months=[1])
    adjust.refuses("resample", "'basins' does not have", variable="tas", basin="baltic")
