"""Overrides that share a river among several targets."""

import numpy as np
import pytest
from coasts import draw
from support import assert_refused, hdplugin, read

from hdplugin import HdPluginError, Plugin, commands

DELTA = """
    ~~~~~#####
    ~~~~~#####
    ~~~~~#####
    ~~~~~A####
    ~~~~~#####
    ~~~~~#####
    ~~~~~B####
"""


def shared(coast, north=0.55, south=0.45, column=4):
    arms = [{"target": coast.place((1, column)), "share": north}, {"cell": [5, 4], "share": south}]
    return [{"mouth": coast.place("A"), "targets": arms}]


def step(config, coast):
    flow = np.zeros(coast.network.shape)
    flow[coast.mouths["A"]] = 1000
    return Plugin.from_config(config).step(flow)


def test_each_arm_gets_its_share(tmp_path):
    coast = draw(tmp_path, DELTA)
    inflow = step(coast.config(overrides=shared(coast)), coast)
    assert (inflow[1, 4], inflow[5, 4], inflow.sum()) == pytest.approx((550, 450, 1000), rel=1e-15)
    assert coast.rivers(overrides=shared(coast))["A"] == ("shared", (1, 4))


def test_rounded_shares_lose_no_water(tmp_path):
    coast = draw(tmp_path, DELTA)
    inflow = step(coast.config(overrides=shared(coast, 0.3333, 0.6666)), coast)
    assert inflow.sum() == pytest.approx(1000, rel=1e-15)


def test_each_arm_is_spread_by_itself(tmp_path):
    coast = draw(tmp_path, DELTA)
    both = step(coast.config(overrides=shared(coast), spread_radius_km=30), coast)
    north, south = (
        step(coast.config(overrides=[{"mouth": coast.place("A"), "cell": cell}], spread_radius_km=30), coast)
        for cell in ([1, 4], [5, 4])
    )
    assert (north * south).any()  # the plumes overlap
    np.testing.assert_allclose(both, 0.55 * north + 0.45 * south, rtol=1e-14)


@pytest.mark.parametrize("format", ["scrip", "esmf", "yac"])
def test_saved_weights_hold_the_shares(tmp_path, format):
    coast = draw(tmp_path, DELTA)
    config = coast.config(overrides=shared(coast))
    built = step(config, coast)
    commands.map(config, tmp_path / "weights.nc", format=format)
    weights = read(tmp_path / "weights.nc", "S" if format == "esmf" else "remap_matrix")
    assert sorted(weights.ravel()) == pytest.approx([0.45, 0.55, 1])
    np.testing.assert_array_equal(step(coast.config(mapping="weights.nc"), coast), built)


def test_hds_coupling_file_cannot_hold_them(tmp_path):
    coast = draw(tmp_path, DELTA)
    done = hdplugin("map", coast.config(overrides=shared(coast)), "-o", tmp_path / "x.nc", "--format", "hd")
    assert_refused(done, "a river shared among targets", "--format scrip")
    assert not (tmp_path / "x.nc").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"south": 0.4}, r"line \d+.*add up to 0\.95.*Change them to add up to 1"),
        ({"north": 55, "south": 45}, r"share is 55\. Give a fraction"),
        ({"column": 6}, r"override 1, target 1: .* is on land .* the nearest is at \[0\.4000, 0\.2000\]"),
    ],
)
def test_bad_shares_and_targets(tmp_path, change, message):
    coast = draw(tmp_path, DELTA)
    with pytest.raises(HdPluginError, match=message):
        Plugin.from_config(coast.config(overrides=shared(coast, **change)))
