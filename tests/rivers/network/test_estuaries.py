"""Which outlets reach the sea, and files stored when fewer did."""

import re

import netCDF4
import numpy as np
import pytest
from support import ROOT, reference, tiny_ocean, write_config, write_netcdf

from hdplugin import HdPluginError, Plugin, commands
from hdplugin.config.river import RiverSettings
from hdplugin.rivers.network.drainage import upstream_area
from hdplugin.rivers.network.outlets import former_network, nearest_outlet
from hdplugin.rivers.network.reader import read_network

LON, LAT = 0.1 * np.arange(16), 0.4 - 0.1 * np.arange(9)  # cells of 11.1 km; the sea fills columns 0 to 2
CHAIN, NEAR, FAR = (1, 12), (4, 7), (7, 8)  # pits 111, 56 and 67 km from the sea


def directions():
    """Every row flows west. Row 1 has a chain of pits from the coast, with one step across a corner."""
    ldd = np.full((9, 16), 4, np.uint8)
    ldd[:, :3], ldd[:, 3] = 255, 5
    ldd[0, 3:9] = ldd[1, 9:13] = ldd[NEAR] = ldd[FAR] = 5
    return ldd


def write_ldd(folder, ldd=None, lon=LON):
    ldd = directions() if ldd is None else ldd
    return write_netcdf(folder / "ldd.nc", lon=("lon", lon), lat=("lat", LAT), ldd=("lat lon", ldd))


def setup(folder, ldd=None, river=None, **ocean):
    grid = tiny_ocean(folder, np.broadcast_to(LON < 0.25, (9, 16)), LON, LAT)
    river = {"network": write_ldd(folder, ldd)} | (river or {})
    return write_config(folder, river=river, correction={"method": "none"}, ocean={"grid": grid} | ocean)


def delivered(config):
    """The ocean's field when the three pits carry 100, 10 and 1."""
    flow = np.zeros((9, 16))
    flow[CHAIN], flow[NEAR], flow[FAR] = 100, 10, 1
    with Plugin.from_config(config) as plugin:
        return plugin.step(flow).copy()


def place(cell):
    return [float(LON[cell[1]]), float(LAT[cell[0]])]


@pytest.mark.parametrize(("river", "total"), [({}, 110), ({"estuary_km": 0}, 100), ({"estuary_km": 70}, 111)])
def test_pits_reach_the_sea_through_pits_or_by_distance(tmp_path, river, total):
    assert delivered(setup(tmp_path, river=river)).sum() == total


def test_the_search_starts_at_an_estuarys_open_end_if_it_must(tmp_path):
    assert delivered(setup(tmp_path, search="great_circle", search_radius_km=20))[[1, 4], 2].tolist() == [100, 10]
    config = setup(tmp_path)
    tiny_ocean(tmp_path, np.broadcast_to(LON[:5] < 0.25, (9, 5)), LON[:5], LAT)  # the pits lie beyond its edge
    assert delivered(config).sum() == 110


def test_a_chain_crosses_the_seam_of_a_global_grid(tmp_path):
    ldd = np.full((9, 16), 4, np.uint8)
    ldd[:, 2:8], ldd[:, 8], ldd[4, [0, 1, 15, 14]], ldd[7, 12] = 255, 5, 5, 5
    network = read_network(RiverSettings(network=write_ldd(tmp_path, ldd, 22.5 * np.arange(16))))
    assert network.sinks.tolist() == [7 * 16 + 12]


def test_marked_sinks_stay_sinks_beside_the_sea(tmp_path):
    ldd = directions().astype(np.int16)
    ldd[5, 3] = -1
    assert read_network(RiverSettings(network=write_ldd(tmp_path, ldd))).sinks.tolist() == [5 * 16 + 3]


def test_an_override_makes_a_mouth_of_a_sink_and_leaves_its_neighbour(tmp_path, caplog):
    ldd = directions()
    ldd[NEAR], ldd[7, 7] = 4, 5  # a mouth right beside the sink
    config = setup(tmp_path, ldd, overrides=[{"mouth": place(FAR), "cell": [8, 0]}])
    flow = np.zeros((9, 16))
    flow[FAR], flow[7, 7] = 1, 10
    with Plugin.from_config(config) as plugin:
        inflow = plugin.step(flow)
    assert (inflow[8, 0], inflow[7, 2]) == (1, 10)
    assert "override" not in caplog.text


def test_an_override_beside_an_outlet_says_which_it_took(tmp_path, caplog):
    assert delivered(setup(tmp_path, overrides=[{"mouth": [0.77, 0.0], "cell": [8, 0]}]))[8, 0] == 10
    assert "no river ends at [0.77, 0.0], so it acts on the nearest, the mouth at lon 0.700, lat 0.000 " in caplog.text


@pytest.mark.parametrize("format", ["scrip", "hd"])
def test_a_mapping_from_the_old_rule_opens_and_names_what_it_lacks(tmp_path, caplog, format):
    old = former_network(read_network(RiverSettings(network=write_ldd(tmp_path))))
    assert len(old.mouths) == 9
    commands.map(setup(tmp_path, old.fdir, {"codes": "hd"}), output=tmp_path / "map.nc", format=format)
    config = setup(tmp_path, mapping="map.nc")
    assert delivered(config).sum() == 0
    assert "map.nc: lacks 10 mouths" in caplog.text
    assert "was made: the mouth at lon 0.700, lat 0.000 with 1,113 km2" in caplog.text
    with Plugin.from_config(config) as plugin:
        assert plugin.step((directions() == 5) * np.arange(9.0)[:, None])[:, 2].tolist() == list(range(9))
    (tmp_path / "map.nc").unlink()
    commands.map(config, output=tmp_path / "map.nc", format=format)
    assert delivered(config).sum() == 110


@pytest.mark.parametrize(
    ("restart", "ocean", "new"),
    [
        ("restart.nc", {}, 110),
        ("restart_cap.nc", {"max_flux": 0.01}, 110),
        ("restart.nc", {"mapping": "weights.nc"}, 0),
    ],
)
def test_version_1_files_open_and_name_the_rivers_they_lack(tmp_path, caplog, restart, ocean, new):
    """They were made for `directions`, with factors of 2, and hold one step of the same flow. Never rewrite them."""
    stored = ROOT / "tests" / "stored" / "version_1_estuary"
    config = write_config(
        tmp_path,
        river={"network": stored / "ldd.nc"},
        correction={"method": "mean", "factors": stored / "factors.nc"},
        ocean={"grid": stored / "ocean.nc"} | {k: stored / v if k == "mapping" else v for k, v in ocean.items()},
        run={"restart_in": stored / restart},
    )
    flow = np.zeros((9, 16))
    flow[CHAIN], flow[NEAR], flow[FAR], flow[2, 3] = 100, 10, 1, 1000
    with Plugin.from_config(config) as plugin:
        plugin.step(flow, np.datetime64("2001-01-02"))
    budget = plugin.budget()
    assert (budget.raw, budget.delivered, budget.unlinked) == pytest.approx((2222, 4000 + new, 222 - new), rel=1e-6)
    for name in ("factors.nc", restart, *["weights.nc"] * (not new)):
        assert re.search(rf"{name}: lacks 10 mouths .* made: the mouth at lon 0.700, .* with 1,113 km2", caplog.text)


def test_a_mapping_names_the_override_that_it_needs(tmp_path):
    overrides = [{"mouth": place(FAR), "cell": [8, 0]}]
    commands.map(setup(tmp_path, overrides=overrides), output=tmp_path / "map.nc")
    with pytest.raises(HdPluginError, match=r"set the ocean\.overrides .* that made the sink at lon 0\.8"):
        delivered(setup(tmp_path, mapping="map.nc"))
    assert delivered(setup(tmp_path, mapping="map.nc", overrides=overrides)).sum() == 111


def test_estuary_km_without_effect_is_pointed_out(tmp_path, caplog):
    old = former_network(read_network(RiverSettings(network=write_ldd(tmp_path))))
    assert delivered(setup(tmp_path, old.fdir, {"codes": "hd", "estuary_km": 100})).sum() == 0
    assert "river.estuary_km has no effect" in caplog.text


@pytest.mark.parametrize(
    ("name", "mouths", "sinks"),
    [
        (
            "glofas_ldd_south_america.nc",  # Amazon, Parana, Orinoco
            [(-51.05, -0.65, 5.9e6), (-58.55, -33.95, 2.6e6), (-60.95, 8.55, 9.5e5)],
            [(-64.75, -29.95), (-68.15, -19.15), (-62.25, -30.85)],
        ),
        (
            "efas_ldd.nc",  # Danube, Rhine with the Meuse, Elbe, Neva, Loire
            [
                (29.67, 45.25, 8e5),
                (4.07, 51.83, 1.95e5),
                (9.2, 53.9, 1.45e5),
                (28.66, 60.75, 2.8e5),
                (-2, 47.3, 1.17e5),
            ],
            [(33.58, 38.42)],
        ),
    ],
)
def test_lisfloods_large_rivers(name, mouths, sinks):
    network = read_network(RiverSettings(network=reference(f"rivers/{name}")))
    areas, (lon, lat) = upstream_area(network)[network.mouths], network.position(network.mouths)
    for x, y, area in mouths:
        assert areas[np.hypot(lon - x, lat - y) < 0.7].max() == pytest.approx(area, rel=0.05)
    for point in sinks:
        cell, km, _ = nearest_outlet(network, *point)
        assert km < 1 and cell in network.sinks


def test_a_regional_cut_of_ddm30_keeps_the_gironde(tmp_path):
    with netCDF4.Dataset(reference("rivers/watergap22e_drainage_direction.nc")) as whole:
        lat, lon, codes = whole["lat"][77:96], whole["lon"][350:377], whole["drainage_direction"][0, 77:96, 350:377]
    assert not (codes == -1).any()
    cut = write_netcdf(tmp_path / "cut.nc", lon=("lon", lon), lat=("lat", lat), ldd=("lat lon", codes.filled(np.nan)))
    network = read_network(RiverSettings(network=cut))
    areas, (lon, lat) = upstream_area(network)[network.mouths], network.position(network.mouths)
    assert areas[np.hypot(lon + 0.8, lat - 45.3) < 0.7].max() > 70_000
    assert areas[np.hypot(lon + 2.3, lat - 47.6) < 0.3].max() == pytest.approx(12_410, rel=0.002)  # the Vilaine


def test_an_estuary_reaches_an_ocean_too_coarse_to_have_it(tmp_path):
    config = setup(tmp_path, search="great_circle", search_radius_km=100)
    lon, lat = np.arange(-3.0, 3), np.arange(-2.0, 3)  # its coast is 133 km from the network's
    tiny_ocean(tmp_path, np.broadcast_to(lon < 0, (5, 6)), lon, lat)
    assert delivered(config)[2, 2] == 110


def test_a_sea_of_255_stored_in_signed_bytes(tmp_path):
    assert delivered(setup(tmp_path, directions().view(np.int8))).sum() == 110


@pytest.mark.parametrize("seam", [0, 180])
def test_a_box_cut_across_the_seam_of_a_globe(tmp_path, seam):
    lon = (LON - 0.55) % 360 - seam
    network = read_network(RiverSettings(network=write_ldd(tmp_path, directions()[:, lon.argsort()], np.sort(lon))))
    assert network.lon == pytest.approx(lon)
    assert (network.fdir == read_network(RiverSettings(network=write_ldd(tmp_path))).fdir).all()
