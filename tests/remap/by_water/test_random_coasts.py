"""On random synthetic coasts, all linked water arrives, in water that is joined to its mouth, on any ranks."""

import numpy as np
import pytest
from coasts import directions, write_network
from ranks.like_serial import assert_like_serial
from scipy import ndimage
from support import tiny_ocean, write_config

from hdplugin import Plugin, commands
from hdplugin.sphere import wrap_longitude

SHAPE, DEGREES = (60, 96), 0.1
ISTHMUS = np.s_[:, 42:54]  # 133 km of land, which no way may cross


def random_coast(folder, seed):
    """Two seas with bays, islands and lakes, and an ocean of coarser cells that lacks some of their water.

    Return the configuration, the network, and the ocean's mask on the network's cells.
    """
    random = np.random.default_rng(seed)
    height = ndimage.gaussian_filter(random.normal(size=SHAPE), random.uniform(1.5, 3))
    land = height > np.quantile(height, 0.62)
    land[ISTHMUS] = True
    kind = ("hd", "ldd")[seed % 2]
    shore = ndimage.binary_dilation(land) & ~land if kind == "hd" else ndimage.binary_dilation(~land) & land
    fdir = directions(land, shore & (random.random(SHAPE) < 0.3))
    lon = random.choice([-20.0, 175.0]) + DEGREES * np.arange(SHAPE[1])
    lat = random.uniform(-30, 30) - DEGREES * np.arange(SHAPE[0])
    network = write_network(folder, fdir, lon, lat, kind)

    side = 1 + seed % 3  # river cells to an ocean cell
    sea = (~land).reshape(SHAPE[0] // side, side, -1, side).all(axis=(1, 3))
    sea &= random.random(sea.shape) > 0.05
    if seed % 4 == 0:
        sea[:, : sea.shape[1] // 2] = False  # a regional ocean of the eastern sea
    centres = (each.reshape(-1, side).mean(axis=1) for each in (lon, lat))
    tiny_ocean(folder, sea, wrap_longitude(next(centres)), next(centres))
    config = write_config(folder, enabled=False, river={"network": "network.nc"}, ocean={"grid": "ocean.nc"})
    return config, network, sea.repeat(side, axis=0).repeat(side, axis=1)


@pytest.mark.parametrize("seed", range(24))
def test_linked_water_arrives_in_its_own_water(tmp_path, seed):
    config, network, wet = random_coast(tmp_path, seed)
    rivers = commands.check(config).rivers
    linked = np.isfinite(rivers["target_lon"])
    mouths = network.cell_at(rivers["lon"], rivers["lat"])[linked]
    targets = network.cell_at(rivers["target_lon"][linked], rivers["target_lat"][linked])
    assert len(mouths) > 50 and wet.flat[targets].all()

    flow = np.zeros(SHAPE)
    flow.flat[network.mouths] = np.random.default_rng(seed).integers(1, 1000, len(network.mouths))
    with Plugin.from_config(config) as plugin:
        assert plugin.step(flow).sum() == flow.flat[mouths].sum()
    assert plugin.budget().unlinked == flow.sum() - flow.flat[mouths].sum()

    assert ((mouths % SHAPE[1] < 48) == (targets % SHAPE[1] < 48)).all()  # none crosses the isthmus
    # Where a mouth's water holds a part of the ocean that is no pond, the river stays in that water.
    waters = ndimage.label(network.fdir <= 0, np.ones((3, 3)))[0].ravel()
    in_oceans_water = np.isin(waters[mouths], waters[targets])
    assert in_oceans_water.mean() > 0.8
    np.testing.assert_array_equal(waters[targets[in_oceans_water]], waters[mouths[in_oceans_water]])


@pytest.mark.parametrize("ranks", [2, 5])
def test_any_ranks_give_the_same_bits(tmp_path, ranks):
    configs = []
    for seed in range(4):
        (tmp_path / str(seed)).mkdir()
        configs.append(random_coast(tmp_path / str(seed), seed)[0])
    fields = np.random.default_rng(0).lognormal(3, 2, (3, *SHAPE))
    assert assert_like_serial(tmp_path, ranks, fields, configs).sum() > 0
