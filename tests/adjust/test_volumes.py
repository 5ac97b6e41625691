"""`assimilate` on single rivers that flow east, where the right factors can be worked out by hand."""

import numpy as np
import pytest
from weather_samples import RIVER, river

from hdplugin.demo.upstream import dates

DAYS = dates("2001-01-01", "2003-01-01")


@pytest.fixture
def runoff(adjust, random):
    return random.gamma(0.1, 15, len(DAYS))


def test_late_floods_cost_no_water(adjust, runoff):
    late = np.roll(runoff.reshape(2, 365), 6, axis=1).ravel()
    river(15, runoff, {12: 12 * late})
    np.testing.assert_allclose(adjust("assimilate", sections=RIVER).gauge_factor, 1, rtol=1e-6)
    assert not adjust.warnings
    assert adjust("assimilate", sections=RIVER, cost="daily").gauge_factor.max() < 0.5
    assert "in 2 of 2 gauge-years the corrected flow misses" in adjust.warnings
    assert "Set adjust.cost to volume" in adjust.warnings


@pytest.mark.parametrize(("cell", "cells_seen"), [(9, 9), (15, 16), (3, 4)], ids=["inflow", "mouth", "small"])
def test_a_gauge_sees_what_hd_reports_unless_its_catchment_is_tiny(adjust, runoff, cell, cells_seen):
    river(15, runoff, {cell: 1.3 * cells_seen * runoff})
    np.testing.assert_allclose(adjust("assimilate", sections=RIVER).gauge_factor, 1.3, rtol=1e-6)
    assert ("one cell downstream: G01" in adjust.warnings) == (cell == 3)


@pytest.mark.parametrize("between", [2, 5, 9, 30])
@pytest.mark.parametrize("reading", [0.96, 1.04])
def test_a_small_error_of_a_nested_gauge_stays_small(adjust, runoff, between, reading):
    river(140, runoff, {100: 100 * runoff, 100 + between: (100 + between) * reading * runoff})
    assert np.abs(adjust("assimilate", sections=RIVER).gauge_factor - 1).max() < 0.3


def test_a_small_catchment_close_above_a_large_one_is_fitted_like_it(adjust, runoff):
    river(15, runoff, {8: 9 * runoff, 10: 11 * runoff})
    factors = adjust("assimilate", sections=RIVER).gauge_factor
    np.testing.assert_allclose(factors, [[9 / 8, 1]] * 2, atol=0.08)


def test_gauges_that_cannot_both_be_right_are_named(adjust, runoff):
    river(110, runoff, {100: 100 * runoff, 104: 104 * 0.9 * runoff})
    adjust("assimilate", sections=RIVER)
    assert "in 4 of 4 gauge-years" in adjust.warnings
    assert "G02: +" in adjust.warnings
    result = adjust("assimilate", sections=RIVER | {"fit": {"simulated": "x", "observed": "y", "exclude": ["G02"]}})
    np.testing.assert_allclose(result.gauge_factor, 1, rtol=1e-6)


def test_a_gauge_that_is_trusted_moves_the_land_above_it(adjust, runoff):
    river(110, runoff, {100: 100 * runoff, 106: (101 + 5 * 0.5) * runoff})
    factors = adjust("assimilate", sections=RIVER, gauge_error=1e-4).gauge_factor
    np.testing.assert_allclose(factors, [[1, 0.5]] * 2, rtol=1e-3)


def test_gaps_and_a_dry_year(adjust, runoff):
    flow = 12 * 0.7 * runoff
    flow[100:300], flow[365:] = np.nan, 0
    river(15, runoff, {12: flow})
    np.testing.assert_allclose(adjust("assimilate", sections=RIVER).gauge_factor[:, 0], [0.7, 0], atol=1e-6)
