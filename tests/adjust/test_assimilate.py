import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.signal import lfilter
from support import synthetic
from weather_files import load, rewrite

from hdplugin.adjust.assimilate.catchments import Catchments
from hdplugin.adjust.assimilate.factors import Cost, Response
from hdplugin.config.river import RiverSettings
from hdplugin.demo.files import write_fields, write_gauges, write_weather
from hdplugin.demo.upstream import BASIN, dates, make_runoff, nested_gauges
from hdplugin.demo.world import make_network
from hdplugin.rivers.network.drainage import upstream_area
from hdplugin.rivers.network.reader import read_network

RIVER = {"river": {"network": "hdpara.nc"}}
DAYS = dates("2000-01-01", "2004-01-01")
START = 366  # the truth begins a year before the files do


def route(network, cells, inflow, lags):
    """Inflow (day, gauge) from (2, day, cell) in m3/s, filtered cell by cell: no code shared with the product."""

    def reservoir(flow, lag):
        return lfilter([1 / (1 + lag)], [1, -lag / (1 + lag)], flow)

    flow = np.zeros(inflow.shape[1:])
    land = np.flatnonzero(network.fdir > 0)
    land = land[np.argsort(upstream_area(network)[land])]
    for cell, down in zip(land, network.downstream(land), strict=True):
        local = sum(reservoir(inflow[n, :, cell], lags[n, cell]) for n in range(2))
        if down >= 0:
            flow[:, down] += reservoir(flow[:, cell], lags[2, cell]) + local
    return flow[:, cells]


def first_gauges(network, cells):
    zones = np.full(network.fdir.size, -1)
    zones[cells] = np.arange(len(cells))
    land = np.flatnonzero((network.fdir.ravel() > 0) & (zones < 0))
    for _ in range(sum(network.shape) * 2):
        zones[land] = np.append(zones, -1)[network.downstream(land)]
    return zones


class Twin:
    """27 nested gauges that see other factors in every year, with residence times that differ by cell."""

    def __init__(self):
        random = np.random.default_rng(1)
        self.network = network = make_network(BASIN)
        self.cells = nested_gauges(network, 27)
        self.zones, self.forcing = first_gauges(network, self.cells), make_runoff(network, DAYS, random)
        self.lags = np.array([[3], [40], [0.2]]) * random.uniform(0.5, 1.5, (3, network.fdir.size))
        self.planted = random.uniform(0.5, 1.8, (3, 27))
        self.observed = self.discharge(self.planted)

    def discharge(self, factors):
        year = np.maximum(DAYS.astype("datetime64[Y]").astype(int) - 31, 0)
        area = np.repeat(self.network.row_area(), self.network.shape[1])
        inflow = (
            self.forcing.reshape(2, len(DAYS), -1) * area / 86.4e6 * np.c_[factors, np.ones(3)][year][:, self.zones]
        )
        return route(self.network, self.cells, inflow, self.lags)[START:]

    def write(self, folder):
        network, ones = self.network, np.ones(self.network.shape)
        overland, ground, river = self.lags.reshape(3, *network.shape)
        parameters = {"ALF_K": overland, "ALF_N": ones, "AGF_K": ground, "ARF_K": river / 5, "ARF_N": 5 * ones}
        write_fields(folder / "hdpara.nc", network, {"FDIR": network.fdir} | parameters)
        runoff, drainage = np.float32(self.forcing[:, START:])
        axes = {"time": DAYS[START:], "lat": network.lat, "lon": network.lon}
        write_weather(folder / "input.nc", axes, runoff=(runoff, "mm/day"), drainage=(drainage / 86400, "kg m-2 s-1"))
        self.write_gauges(folder, self.observed)
        return self

    def write_gauges(self, folder, observed):
        write_gauges(folder / "reference.nc", self.network, self.cells, DAYS[START:], observed)


@pytest.fixture(scope="module")
def world():
    return Twin()


@pytest.fixture
def twin(world, tmp_path):
    return world.write(tmp_path)


def test_daily_cost_recovers_the_planted_factors(adjust, twin):
    following = Catchments.above(twin.network, twin.cells).next_gauges()
    assert (following < 0).sum() == 1, "all 27 lie on one river"
    result = adjust("assimilate", sections=RIVER, variable="runoff", cost="daily")
    error = np.abs(result.gauge_factor.values / twin.planted - 1)
    assert error.max() < 2e-4
    assert "misses the observed volume" not in adjust.warnings

    np.testing.assert_array_equal(result.subcatchment.values.ravel(), twin.zones)
    factor = np.c_[result.gauge_factor, np.ones(3)][:, twin.zones].reshape(3, 1, *twin.network.shape)
    raw = twin.forcing[:, START:].reshape(2, 3, 365, *twin.network.shape)
    np.testing.assert_array_equal(result.factor, factor[:, 0])
    for name, values in zip(("runoff", "drainage"), raw * factor, strict=True):
        np.testing.assert_allclose(result[name], values.reshape(result[name].shape), rtol=1e-6)
    np.testing.assert_allclose(result.evaporation_change, ((1 - factor) * raw.sum(axis=0)).mean(axis=1), rtol=1e-6)
    assert result.ufakru == pytest.approx(1e-3 / 86400)


def test_yearly_volumes_hold_when_the_output_is_routed_again(adjust, twin):
    result = adjust("assimilate", sections=RIVER)
    routed, observed = (
        flow.reshape(3, 365, -1).sum(axis=1) for flow in (twin.discharge(result.gauge_factor.values), twin.observed)
    )
    miss = np.abs(routed / observed - 1)
    assert np.median(miss) < 0.005
    assert miss.max() < 0.02


def test_twin_with_noise_at_the_gauges(adjust, twin, random):
    twin.write_gauges(adjust.folder, twin.observed * random.normal(1, 0.05, twin.observed.shape))
    error = np.abs(adjust("assimilate", sections=RIVER, cost="daily").gauge_factor.values / twin.planted - 1)
    assert np.median(error) < 0.02


@pytest.mark.parametrize("error", [None, 0.02])
def test_gradient_agrees_with_finite_differences(random, error):
    gauge, zone = np.array([0, 1, 1, 2, 2, 2, 3]), np.array([0, 0, 1, 0, 1, 2, 3])
    response = Response(*random.gamma(2, 5, (3, 80, 7)), gauge, zone)
    observed = response.discharge(np.array([0.7, 1.4, 1.1, 2])) * random.normal(1, 0.1, (80, 4))
    observed[5:, 1], observed[::3, 2] = np.nan, np.nan
    cost = Cost(response, observed, np.array([1, 2, -1, -1]), (0, 20), error)
    x = random.uniform(0.5, 2, 3)
    central = sum(approx_fprime(x, lambda x: cost(x)[0], step) for step in (1e-4, -1e-4)) / 2
    np.testing.assert_allclose(cost(x)[1], central, rtol=1e-8)


def test_a_gauge_without_data_joins_the_next_one(adjust, twin):
    below = Catchments.above(twin.network, twin.cells).next_gauges()[5]
    planted = twin.planted.copy()
    planted[1, 5], planted[2, 0] = planted[1, below], 1
    observed = twin.discharge(planted)
    observed[365:720, 5], observed[730:, 0] = np.nan, np.nan
    twin.write_gauges(adjust.folder, observed)
    result = adjust("assimilate", sections=RIVER, cost="daily")
    np.testing.assert_allclose(result.gauge_factor[1:], planted[1:], rtol=1e-3)
    assert "2 of 81 gauge-years" in adjust.warnings


def test_limits_bind_and_are_counted(adjust, twin):
    factors = adjust("assimilate", sections=RIVER, factor_limits=[0.8, 1.2]).gauge_factor.values
    assert (factors.min(), factors.max()) == pytest.approx((0.8, 1.2))
    assert "of 81 factors lie on adjust.factor_limits" in adjust.warnings
    assert "short of the minimum" not in adjust.warnings


def test_output_is_laid_out_for_hd_whatever_the_input(adjust, twin):
    rewrite("input.nc", lambda d: d.isel(time=slice(365)))
    expected = adjust("assimilate", sections=RIVER)
    outside = load(adjust.output).subcatchment < 0
    rewrite(
        "input.nc",
        lambda d: d.where(~outside).sortby("lat").transpose("lon", "time", "lat").rename(runoff="Qs", drainage="Qsb"),
    )
    result = adjust("assimilate", sections=RIVER)
    assert result.runoff.dims == ("time", "lat", "lon")
    np.testing.assert_array_equal(result.lat, twin.network.lat)
    np.testing.assert_allclose(result.runoff, expected.runoff.where(~outside, 0), rtol=1e-6)
    assert "land cells outside the gauged catchments have missing values" in adjust.warnings


@pytest.mark.parametrize("parameters", [True, False])
def test_steady_sub_daily_runoff_on_a_network_like_hds(adjust, parameters):
    path = synthetic("hdpara.nc")
    network = read_network(RiverSettings(network=path))
    rewrite(path, lambda d: d if parameters else d[["FDIR"]], to="hdpara.nc")
    time, cells = dates("2001-01-01T00", "2001-02-10T00")[::6], nested_gauges(network, 3)
    axes = {"time": time, "lat": network.lat, "lon": network.lon}
    write_weather(adjust.folder / "input.nc", axes, mrro=(np.full((160, *network.shape), 1e-8), "m s-1"))
    flow = 1.5 * 1e-8 * (upstream_area(network)[cells] * 1e6 - network.cell_area(cells))
    write_gauges(adjust.folder / "reference.nc", network, cells, DAYS[START:][:40], np.tile(flow, (40, 1)))
    result = adjust("assimilate", sections=RIVER, variable="mrro")
    np.testing.assert_allclose(result.gauge_factor, 1.5, rtol=1e-6)
    assert not result.drainage.any()
    assert "without drainage" in adjust.warnings


@pytest.mark.parametrize(
    ("name", "change", "phrase"),
    [
        ("input.nc", lambda d: d.assign(runoff=d.runoff.assign_attrs(units="m3 s-1")), "no water flux"),
        ("input.nc", lambda d: d.assign_coords(lon=d.lon + 0.04), "another grid"),
        ("input.nc", lambda d: d.drop_isel(time=40), "gaps in time"),
        ("input.nc", lambda d: d.where(d.time != d.time[700]), "is missing on 2002-12-02"),
        ("reference.nc", lambda d: d.assign_coords(time=d.time + np.timedelta64(4000, "D")), "no overlap"),
        ("reference.nc", lambda d: d.assign(lat=d.lat - 30), "km away"),
    ],
)
def test_bad_input(adjust, twin, name, change, phrase):
    rewrite(name, change)
    adjust.refuses("assimilate", name, phrase, sections=RIVER)


def test_needs_a_network(adjust, twin):
    adjust.refuses("assimilate", "no 'river' section")
