"""Where the water goes: search, overrides, spreading, the cap, and saved mappings."""

import netCDF4
import numpy as np
import pytest
from support import (
    assert_refused,
    hd_config,
    hdplugin,
    read,
    reference,
    synthetic,
    synthetic_config,
    tiny_network,
    tiny_ocean,
    write_config,
    write_netcdf,
)

from hdplugin import HdPluginError, Plugin
from hdplugin.cli import main
from hdplugin.demo.files import write_fields, write_ocean
from hdplugin.demo.world import Size, make_network, make_ocean
from hdplugin.remap import spread
from hdplugin.sphere import distance_km


def plugin_for(folder, mouths, **ocean):
    """A plugin for mouths at these (lon, lat), and the file ocean.nc."""
    rows = "".join(f"river {number},{lon},{lat}\n" for number, (lon, lat) in enumerate(mouths))
    (folder / "mouths.csv").write_text("name,lon,lat\n" + rows)
    config = write_config(folder, enabled=False, river={"network": "mouths.csv"}, ocean={"grid": "ocean.nc"} | ocean)
    return Plugin.from_config(config)


def coast(folder, columns=12, rows=11, land=(0,), step=0.1, area=None):
    """An ocean on the equator whose `land` columns are dry."""
    sea = np.tile(~np.isin(np.arange(columns), land), (rows, 1))
    tiny_ocean(folder, sea, np.arange(columns) * step, (np.arange(rows) - rows // 2) * step, area)
    return sea


def test_a_mouth_over_land_reaches_wet_cells_only(tmp_path):
    sea = coast(tmp_path, 4, 4, land=(0, 1))
    inflow = plugin_for(tmp_path, [(0.0, 0.0)]).step([100])
    assert inflow[2, 2] == inflow[sea].sum() == 100
    assert not inflow[~sea].any()


def test_the_search_agrees_with_brute_force(tmp_path):
    ocean = reference("hd/ocean_mask.nc")
    setup = Plugin.from_config(hd_config(tmp_path, ocean={"mapping": None, "grid": ocean}))._stepper.setup
    coastal = np.flatnonzero(read(reference("hd/coast_oceangrid.nc"), "mask_coast_ocean") == 1)
    lon, lat = (each[:, None] for each in setup.network.position(setup.network.mouths))
    km = distance_km(lon, lat, read(ocean, "lon").ravel()[coastal], read(ocean, "lat").ravel()[coastal])
    inside = setup.mapping.inside
    assert 60 < inside.sum() < 95  # HD's bounding box takes 95
    np.testing.assert_array_equal(setup.mapping.entry, np.where(inside, coastal[km.argmin(axis=1)], -1))
    to_grid = distance_km(lon, lat, read(ocean, "lon").ravel(), read(ocean, "lat").ravel()).min(axis=1)
    assert to_grid[inside].max() < 10 and to_grid[~inside].min() > 6


def test_mouths_beyond_the_radius_or_the_grid_are_unlinked(tmp_path):
    coast(tmp_path, land=range(8))
    plugin = plugin_for(tmp_path, [(0.7, 0), (0.0, 0), (0.8, 0.7)], search_radius_km=50)
    assert plugin.step([1, 10, 100]).sum() == 1
    assert plugin.budget().unlinked == 110


@pytest.mark.parametrize("search", ["great_circle", "hd"])
@pytest.mark.parametrize("ocean_shift", [0, 360])
def test_either_longitude_convention(tmp_path, search, ocean_shift):
    tiny_ocean(tmp_path, [[0, 1, 1, 1, 0]] * 3, np.arange(-11, -6) + ocean_shift, [-1, 0, 1])
    plugin = plugin_for(tmp_path, [(-10, 0), (350, 0)], search=search)
    assert plugin.step([1, 2])[1, 1] == 3


@pytest.mark.parametrize("search", ["great_circle", "hd"])
def test_a_short_hop_over_the_date_line(tmp_path, search):
    tiny_ocean(tmp_path, [[1, 0, 0, 0, 1]] * 3, [179.3, 179.5, 179.7, 179.9, -179.9], [-0.2, 0, 0.2])
    assert plugin_for(tmp_path, [(179.9, 0)], search=search, search_radius_km=30).step([5])[1, 4] == 5


def world(folder, **ocean):
    size = Size((90, 180), -180.0, 90.0, 400, (90, 180), feature=45, spacing=2.0)
    network = make_network(size)
    write_fields(folder / "network.nc", network, {"FDIR": network.fdir})
    write_ocean(folder / "ocean.nc", make_ocean(network, size))
    ocean = {"grid": "ocean.nc", "search_radius_km": 400} | ocean
    return network, write_config(folder, enabled=False, river={"network": "network.nc"}, ocean=ocean)


def test_a_network_rolled_by_half_the_globe_is_refused(tmp_path):
    network, config = world(tmp_path)
    Plugin.from_config(config)
    write_fields(tmp_path / "network.nc", network, {"FDIR": np.roll(network.fdir, 90, axis=1)})
    with pytest.raises(HdPluginError, match=r"mouths lie in the open sea.*labelled 0\.\.360"):
        Plugin.from_config(config)


def test_an_inverted_mask_is_refused_and_can_be_switched(tmp_path):
    network, config = world(tmp_path)
    expected = Plugin.from_config(config).step(np.ones(network.shape))
    with netCDF4.Dataset(tmp_path / "ocean.nc", "a") as dataset:
        dataset["mask"][:] = 1 - dataset["mask"][:]
    with pytest.raises(HdPluginError, match="mask looks inverted"):
        Plugin.from_config(config)
    config.write_text(config.read_text() + "  invert_mask: true\n")
    np.testing.assert_array_equal(Plugin.from_config(config).step(np.ones(network.shape)), expected)


def test_grids_that_do_not_overlap(tmp_path):
    coast(tmp_path)
    for search in ("great_circle", "hd"):
        with pytest.raises(HdPluginError, match="do not overlap"):
            plugin_for(tmp_path, [(50, 50)], search=search)


def test_overrides_choose_the_other_bay(tmp_path):
    coast(tmp_path, 20, land=range(3, 11))  # the own gulf is 60 km to the west, another bay 40 km to the east
    assert plugin_for(tmp_path, [(0.74, 0)]).step([1])[5, 11] == 1
    for override in ({"mouth": [0.74, 0], "target": [0.2, 0.0]}, {"name": "River 0", "cell": [5, 2]}):
        assert plugin_for(tmp_path, [(0.74, 0)], overrides=[override]).step([1])[5, 2] == 1
    listing = hdplugin("check", tmp_path / "hdplugin.yaml").stdout
    assert "60.0 km: river 0 (lon 0.740, lat 0.000) to ocean cell [5, 2]" in listing


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([{"mouth": [0, 0], "target": [0, 0.2]}], r"override 1: its target, ocean cell \[7, 0\].* is on land"),
        ([{"mouth": [0, 0], "target": [5, 0]}], "outside"),
        ([{"mouth": [0, 0], "cell": [11, 3]}], "outside the shape"),
        ([{"mouth": [1, 0], "cell": [1, 3]}], "no mouth lies at"),
        ([{"name": "Elbe", "cell": [1, 3]}], "0 mouths .* are named 'Elbe'"),
        ([{"mouth": [0, 0], "cell": [1, 3]}] * 2, "override 2 names river 0 .* again"),
    ],
)
def test_bad_overrides(tmp_path, overrides, message):
    coast(tmp_path)
    with pytest.raises(HdPluginError, match=message):
        plugin_for(tmp_path, [(0, 0)], overrides=overrides)


def test_lakes_and_the_border_can_be_avoided(tmp_path):
    sea = coast(tmp_path, land=range(5))
    sea[0, 1] = True
    tiny_ocean(tmp_path, sea, np.arange(12) * 0.1, np.arange(11) * 0.1)
    for options, cell in (({}, (0, 1)), ({"min_sea_cells": 2}, (0, 5)), ({"exclude_border": True}, (1, 5))):
        for search in ("great_circle", "hd"):
            assert plugin_for(tmp_path, [(0.1, 0)], search=search, **options).step([1])[cell] == 1


def test_spreading_does_not_cross_an_isthmus(tmp_path):
    diagonal = ~np.eye(11, dtype=bool)  # these two seas touch at corners
    for sea, far in ((coast(tmp_path, 11, land=(5,)), np.indices((11, 11))[1] > 5), (diagonal, np.triu(diagonal))):
        tiny_ocean(tmp_path, sea, np.arange(11) * 0.1, np.arange(-5, 6) * 0.1)
        inflow = plugin_for(tmp_path, [(0.4, 0)], spread_radius_km=56).step([100])
        assert np.count_nonzero(inflow) > 20
        assert not inflow[far | ~sea].any()
        assert inflow.sum() == pytest.approx(100, rel=1e-14)


def test_spreading_peaks_at_the_entry_cell(tmp_path):
    coast(tmp_path, area=np.resize([1e8, 2e8, 4e8], (11, 12)))
    flux = plugin_for(tmp_path, [(0, 0)], spread_radius_km=40, units="kg m-2 s-1").step([100])
    assert flux.argmax() == np.ravel_multi_index((5, 1), flux.shape)
    assert (np.diff(flux[5, 1:6]) < 0).all() and flux[5, 5] == 0
    assert plugin_for(tmp_path, [(0, 0)], spread_radius_km=1).step([100])[5, 1] == 100


def test_too_many_links_are_refused(tmp_path, monkeypatch):
    coast(tmp_path)
    monkeypatch.setattr(spread, "MAX_LINKS", 50)
    with pytest.raises(HdPluginError, match="more than the limit of 50 links"):
        plugin_for(tmp_path, [(0, 0)], spread_radius_km=100)


@pytest.mark.parametrize("format", ["scrip", "esmf", "yac"])
def test_every_mouth_closes_alone_also_from_saved_weights(tmp_path, format):
    area = np.resize([1e8, 2e8, 4e8], (11, 12))
    coast(tmp_path, area=area)
    mouths = [(0, -0.3), (0, 0), (0, 0.02), (0, 0.5)]
    built = plugin_for(tmp_path, mouths, spread_radius_km=40, units="kg m-2 s-1")
    assert main(["map", str(tmp_path / "hdplugin.yaml"), "--output", str(tmp_path / "w.nc"), "--format", format]) == 0
    saved = plugin_for(tmp_path, mouths, grid=None, mapping="w.nc", units="kg m-2 s-1")
    names = ("col", "row", "S") if format == "esmf" else ("src_address", "dst_address", "remap_matrix")
    source, target, weight = (read(tmp_path / "w.nc", name).ravel() for name in names)
    for unit in np.eye(4):
        flux = built.step(unit)
        assert (flux * area).sum() == pytest.approx(1000, rel=1e-14)
        np.testing.assert_array_equal(saved.step(unit), flux)
        np.testing.assert_allclose(np.bincount(target - 1, weight * unit[source - 1], flux.size), flux.ravel(), 1e-14)
    reordered = plugin_for(tmp_path, mouths[::-1], mapping="w.nc", units="kg m-2 s-1")
    np.testing.assert_array_equal(reordered.step([1, 0, 0, 0]), flux)


@pytest.mark.parametrize("format", ["hd", "scrip"])
def test_a_saved_mapping_refuses_other_grids(tmp_path, format):
    def configure(fdir, **ocean):
        tiny_network(tmp_path, [fdir], [0.0, 0.1, 0.2, 0.3], [0.0])
        return write_config(
            tmp_path, enabled=False, river={"network": "network.nc"}, ocean={"grid": "ocean.nc"} | ocean
        )

    sea = coast(tmp_path)
    assert main(["map", str(configure([0, 0, -1, -1])), "-o", str(tmp_path / "saved.nc"), "--format", format]) == 0
    Plugin.from_config(configure([0, 0, -1, -1], mapping="saved.nc"))
    with pytest.raises(HdPluginError, match=r"saved.nc: .*the mouth at lon 0\.300, lat 0\.000"):
        Plugin.from_config(configure([0, 0, -1, 0], mapping="saved.nc"))
    sea[9, 9] = False
    for shift, message in ((0, r"mask differs in 1 cells, first ocean cell \[9, 9\]"), (0.01, "cells lie elsewhere")):
        tiny_ocean(tmp_path, sea, np.arange(12) * 0.1 + shift, np.arange(-5, 6) * 0.1)
        with pytest.raises(HdPluginError, match=message):
            Plugin.from_config(configure([0, 0, -1, -1], mapping="saved.nc"))


def test_map_refuses_what_it_cannot_write(tmp_path):
    config = synthetic_config(tmp_path, ocean={"grid": synthetic("ocean_mask.nc"), "spread_radius_km": 30})
    assert_refused(hdplugin("map", config, "-o", tmp_path / "x.nc", "--format", "hd"), "neither spreading")
    assert_refused(hdplugin("map", config, "-o", config), "would overwrite the input")
    assert [path.name for path in tmp_path.iterdir()] == ["hdplugin.yaml"]


def test_the_cap_moves_the_excess_outward(tmp_path):
    sea = coast(tmp_path, land=(0, 6), step=0.225, area=625e6)
    assert plugin_for(tmp_path, [(0, 0)], units="kg m-2 s-1").step([200_000]).max() == pytest.approx(0.32)
    plugin = plugin_for(tmp_path, [(0, 0), (0, 0.225)], units="kg m-2 s-1", max_flux=0.03)
    out = np.zeros(sea.shape)
    for discharge, cells in (([200_000, 0], 11), ([500_000, 500_000], 54), ([10, 0], 1)):
        plugin.step(discharge, out=out)
        assert out.max() <= 0.03 * (1 + 1e-15)
        assert cells <= np.count_nonzero(out) <= 1.6 * cells
        assert not out[:, 6:].any() and not out[~sea].any()
        assert out.sum() * 625e3 == pytest.approx(sum(discharge), rel=1e-13)


def test_a_sea_too_small_for_the_cap(tmp_path):
    coast(tmp_path, 3, 2, step=0.225, area=625e6)
    plugin = plugin_for(tmp_path, [(0, 0)], max_flux=0.03)
    with pytest.raises(HdPluginError, match=r"too small for ocean\.max_flux: its 4 cells hold 75000 m3/s"):
        plugin.step([200_000])


def test_flux_units_need_usable_areas(tmp_path):
    coast(tmp_path, area=0.0)
    with pytest.raises(HdPluginError, match=r"the area of ocean cell .* is 0 m2"):
        plugin_for(tmp_path, [(0, 0)], units="kg m-2 s-1")
    write_netcdf(tmp_path / "ocean.nc", lon=("n", [0.0, 1]), lat=("n", [0.0, 0]), mask=("n", [1, 1]))
    assert plugin_for(tmp_path, [(0, 0)]).step([1]).tolist() == [1, 0]
    with pytest.raises(HdPluginError, match="has no cell areas"):
        plugin_for(tmp_path, [(0, 0)], units="kg m-2 s-1")


def test_links_exist_only_for_mouths(tmp_path):
    fdir = np.full((2160, 4320), -1, np.int8)
    fdir[1080, 2160:2210] = 0
    tiny_network(tmp_path, fdir, (np.arange(4320) + 0.5) / 12 - 180, 90 - (np.arange(2160) + 0.5) / 12)
    coast(tmp_path, 50)
    ocean = {"grid": "ocean.nc", "search_radius_km": 600}
    config = write_config(tmp_path, enabled=False, river={"network": "network.nc"}, ocean=ocean)
    assert len(Plugin.from_config(config)._stepper.setup.mapping.source) == 50
