"""Weights in each coupler's conventions."""

import numpy as np
import pytest
from support import expected, read, synthetic, synthetic_config, tiny_network, write_netcdf

from hdplugin import HdPluginError, commands

RADIUS = 6_371_229


def links(path):
    return read(path, "src_address").tolist(), read(path, "dst_address").tolist()


def icon_config(folder):
    """Two mouths beside the second and the third of four triangles."""
    tiny_network(folder, [[0, 0], [8, 8]], [1.0, 2.0], [0.0, -1.0])
    corners = np.array([[[x - 0.5, x + 0.5, x], [0, 0, 1]] for x in range(4)], float)
    radians = {"units": "radian"}
    write_netcdf(
        folder / "icon.nc",
        clon=("cell", np.radians(corners[:, 0].mean(axis=1)), radians | {"bounds": "clon_vertices"}),
        clat=("cell", np.radians(corners[:, 1].mean(axis=1)), radians | {"bounds": "clat_vertices"}),
        clon_vertices=("cell nv", np.radians(corners[:, 0]), radians),
        clat_vertices=("cell nv", np.radians(corners[:, 1]), radians),
        cell_sea_land_mask=("cell", np.array([-1, -1, -1, -1], "i4")),
    )
    return {"river": {"network": str(folder / "network.nc")}, "ocean": {"grid": str(folder / "icon.nc")}}


def test_an_icon_grid_counts_from_1_by_itself_also_through_a_saved_mapping(tmp_path):
    config = icon_config(tmp_path)
    text = str(commands.map(config, tmp_path / "w.nc", format="yac"))
    assert links(tmp_path / "w.nc") == ([1, 2], [3, 4])
    assert "HD_GRID counts from 0, OCEAN_GRID counts from 1, as the grid is ICON's" in text
    commands.map(config, tmp_path / "scrip.nc")
    assert links(tmp_path / "scrip.nc") == ([1, 2], [2, 3])
    commands.map(config | {"ocean": {"mapping": str(tmp_path / "scrip.nc")}}, tmp_path / "again.nc", format="yac")
    assert links(tmp_path / "again.nc") == ([1, 2], [3, 4])
    commands.map(config, tmp_path / "w.nc", format="yac", river_first_index=1, ocean_first_index=0)
    assert links(tmp_path / "w.nc") == ([2, 3], [2, 3])


@pytest.mark.parametrize(
    "options, phrase",
    [
        ({"ocean_first_index": 1}, "--ocean-first-index has no effect with --format scrip"),
        ({"format": "yac", "grid_names": ("HD_GRID", "icon_ocean_grid")}, "Give --ocean-first-index"),
        ({"source_units": "kg m-2 s-1"}, "set ocean.units to kg m-2 s-1"),
    ],
)
def test_warnings(tmp_path, caplog, options, phrase):
    commands.map(synthetic_config(tmp_path), tmp_path / "w.nc", **options)
    assert phrase in caplog.text


def test_yac_gets_no_weight_that_its_older_versions_drop(tmp_path):
    ocean = {"mapping": None, "grid": synthetic("ocean_mask.nc"), "spread_radius_km": 30, "units": "kg m-2 s-1"}
    least, flux = {}, {}
    for format in ("scrip", "yac"):
        (path,) = commands.map(synthetic_config(tmp_path, ocean=ocean), tmp_path / "w.nc", format=format).files
        weight, (source, target) = read(path, "remap_matrix").ravel(), np.array(links(path)) - 1
        least[format] = np.abs(weight).min()
        flux[format] = np.bincount(target, weight * expected("water_to_ocean")[0].flat[source])
    assert least["scrip"] < 1e-9 < least["yac"]
    np.testing.assert_allclose(flux["yac"], flux["scrip"], rtol=1e-13)


@pytest.mark.parametrize(
    "options, phrase",
    [
        ({"source_units": "K"}, "no flow of water"),
        ({"source_units": "kg m-2"}, "no flow of water"),
        ({"source_units": "mm/day", "format": "hd"}, "Leave out --source-units"),
        ({"river_first_index": 2, "format": "yac"}, "Give 0 or 1"),
    ],
)
def test_refusals(tmp_path, options, phrase):
    with pytest.raises(HdPluginError, match=phrase):
        commands.map(synthetic_config(tmp_path), tmp_path / "w.nc", **options)
    assert not (tmp_path / "w.nc").exists()


@pytest.mark.parametrize(
    "units, per_m3, per_area", [("kg m-2 s-1", 1e3, True), ("mm/day", 864e5, True), ("kg/s", 1e3, False)]
)
def test_any_source_units_give_the_ocean_the_same_mass(tmp_path, units, per_m3, per_area):
    ocean = {"grid": synthetic("ocean_mask.nc"), "units": "kg m-2 s-1"}
    result = commands.map(synthetic_config(tmp_path, ocean=ocean), format="esmf", source_units=units)
    assert f"units: from {units}" in str(result)
    edges = np.sin(np.radians(58 - np.arange(97) / 12))
    area = (RADIUS**2 * np.radians(1 / 12) * -np.diff(edges))[:, None] if per_area else 1
    sent = (expected("water_to_ocean")[0] * per_m3 / area).ravel()
    source, target, weight, areas = (read(result.files[0], name) for name in ("col", "row", "S", "hdplugin_ocean_area"))
    flux = np.bincount(target - 1, weight * sent[source - 1], areas.size).reshape(areas.shape)
    np.testing.assert_allclose(flux * areas / 1000, expected("ocean_type0")[0], rtol=1e-10)
