"""Projected and rotated networks, windows of a grid, and a runoff flux in place of a network."""

import csv

import netCDF4
import numpy as np
import pyproj
import pytest
from support import read, reference, tiny_ocean, write_config, write_netcdf

from hdplugin import HdPluginError, commands
from hdplugin.config.river import RiverSettings
from hdplugin.files.output import add_variable, new_dataset
from hdplugin.rivers.discharge.alignment import align, align_axes, read_field
from hdplugin.rivers.network.drainage import upstream_area
from hdplugin.rivers.network.grid_output import add_grid
from hdplugin.rivers.network.reader import read_network
from hdplugin.rivers.network.river_network import RiverNetwork

LDD = np.array([[255, 5, 4, 4], [255, 8, 7, 4], [255, 5, 4, 7]], np.uint8)
X, Y = 4321e3 + 5e3 * np.arange(-1, 3), 3210e3 - 5e3 * np.arange(3)  # cell 1 is the origin, 10 E 52 N
LAEA = {
    "grid_mapping_name": "lambert_azimuthal_equal_area",
    "longitude_of_projection_origin": 10.0,
    "latitude_of_projection_origin": 52.0,
    "false_easting": 4321e3,
    "false_northing": 3210e3,
}
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_longitude": -170.0,
    "grid_north_pole_latitude": 38.0,
}


def projected(folder, mapping=LAEA, about=None, x=X, y=Y, units="m", names=("x", "y"), crs=None, **more):
    variables = {names[0]: (names[0], x, {"units": units}), names[1]: (names[1], y, {"units": units})}
    variables["ldd"] = (f"{names[1]} {names[0]}", LDD, about or ({"grid_mapping": "crs"} if mapping else {}))
    variables |= {"crs": ("", 0, mapping)} if mapping else {}
    return read_network(RiverSettings(network=write_netcdf(folder / "ldd.nc", **variables, **more), crs=crs))


def centres():
    lon, lat = pyproj.Transformer.from_crs(3035, 4326, always_xy=True).transform(*np.meshgrid(X, Y))
    return {"lon": ("y x", lon), "lat": ("y x", lat)}


@pytest.mark.parametrize(
    "file",
    [
        {},
        {"mapping": {"spatial_ref": pyproj.CRS(3035).to_wkt("WKT1_GDAL")}},
        {"mapping": None, "about": {"esri_pe_string": pyproj.CRS(3035).to_wkt("WKT1_ESRI")}, "units": "Meter"},
        {"mapping": None, "crs": "EPSG:3035"},
        {"mapping": {"grid_mapping_name": "home_made"}, "crs": "EPSG:3035"},
        {"mapping": None, **centres()},
        {"x": X / 1e3, "y": Y / 1e3, "units": "km"},
        {"x": X / 1e3, "y": Y / 1e3, "units": "km", "mapping": LAEA | {"false_easting": 4321, "false_northing": 3210}},
        {"names": ("lon", "lat")},
    ],
)
def test_a_projection_however_it_is_stated(tmp_path, file):
    network = projected(tmp_path, **file)
    assert network.mouths.tolist() == [1, 9]
    np.testing.assert_allclose(network.position(network.mouths), [[10, 10], [52, 52 - 10 / 111.267]], atol=1e-5)
    np.testing.assert_allclose(upstream_area(network)[network.mouths], [175, 50], rtol=1e-5)
    assert network.cell_km == pytest.approx(5, rel=1e-5)
    assert network.cell_at([10.03, 10.04, 10.0, np.nan], [52.02, 52.0, 52.03, 52]).tolist() == [1, 2, -1, -1]


def test_areas_are_true_where_the_projection_stretches_them(tmp_path):
    network = projected(tmp_path, None, x=X, y=Y + 5.19e6, crs="EPSG:3395")  # Mercator at 60 N
    lon, lat = (each[0] for each in network.position(np.array([5])))
    scale = pyproj.Proj("EPSG:3395").get_factors(lon, lat).areal_scale
    assert scale > 3.9 and network.cell_area(np.array([5])) == pytest.approx(25e6 / scale, rel=1e-5)


@pytest.mark.parametrize("names", [("rlon", "rlat"), ("lon", "lat")])
def test_a_rotated_pole(tmp_path, names):
    network = projected(tmp_path, POLE, x=np.arange(-1.0, 3), y=-np.arange(3.0), units="degrees", names=names)
    np.testing.assert_allclose(network.position(network.mouths), [[10, 10], [52, 50]], atol=1e-9)
    assert network.cell_area(np.array([1])) == pytest.approx(111_199**2, rel=1e-4)


def test_x_and_y_in_degrees_are_a_plain_grid(tmp_path):
    network = projected(tmp_path, pyproj.CRS(4326).to_cf(), x=np.arange(4.0), y=-np.arange(3.0), units="degrees")
    assert not network.projected and network.lon.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ({"mapping": None}, "names no projection"),
        ({"mapping": {"grid_mapping_name": "home_made"}}, "unknown projection 'home_made'"),
        ({"mapping": {"grid_mapping_name": "rotated_latitude_longitude"}}, "it lacks 'grid_north_pole"),
        ({"crs": "EPSG:99999"}, "unknown projection 'EPSG:99999'"),
        ({"crs": "EPSG:4326"}, "out of range"),
        ({"x": X * 100}, "off the globe"),
        ({"x": np.arange(4.0), "y": np.arange(3.0)}, "look like degrees"),
    ],
)
def test_an_unknown_projection_is_refused(tmp_path, file, cause):
    with pytest.raises(HdPluginError, match=rf"ldd\.nc: .*{cause}.*river\.crs"):
        projected(tmp_path, **file)


@pytest.mark.parametrize("file", [{}, {"mapping": POLE, "x": np.arange(4.0), "y": -np.arange(3.0), "units": "degrees"}])
def test_a_written_grid_reads_back(tmp_path, file):
    network = projected(tmp_path, **file)
    with new_dataset(tmp_path / "out.nc") as dataset:
        dimensions, about = add_grid(dataset, network)
        add_variable(dataset, "ldd", dimensions, LDD, **about)
    again = read_network(RiverSettings(network=tmp_path / "out.nc"))
    np.testing.assert_array_equal(again.lon, network.lon)
    np.testing.assert_array_equal(upstream_area(again), upstream_area(network))
    with netCDF4.Dataset(tmp_path / "out.nc") as dataset:
        assert (read_field(dataset["ldd"], network) == LDD).all()


@pytest.mark.parametrize("method", ["three_quantile", "seasonal"])
def test_a_projected_network_serves_every_command(tmp_path, method):
    network, days = projected(tmp_path), np.arange(800)
    flow = 2 + np.sin(days / 9.0)
    axes = {"x": ("x", X), "y": ("y", Y), "time": ("time", days, {"units": "days since 2001-01-01"})}
    write_netcdf(tmp_path / "run.nc", **axes, q=("time y x", flow[:, None, None] * np.ones((3, 4)), {"units": "m3/s"}))
    rows = (f"{np.datetime64('2001-01-01') + day},{1.5 * value}\n" for day, value in zip(days, flow, strict=True))
    (tmp_path / "gauge.csv").write_text("date,discharge (m3/s)\n" + "".join(rows))
    (tmp_path / "stations.csv").write_text("id,lon,lat,area_km2\ngauge,10,52,175\n")
    lon, lat = 9.8 + 0.05 * np.arange(8), 51.8 + 0.05 * np.arange(8)
    config = write_config(
        tmp_path,
        river={"network": network.path},
        correction={"method": method, "factors": "factors.nc"},
        ocean={"grid": tiny_ocean(tmp_path, np.broadcast_to(lon < 9.97, (8, 8)), lon, lat)},
        gauges={"stations": "stations.csv"},
        fit={"simulated": "run.nc", "observed": "gauge.csv", "output": "factors.nc"},
        replay={"input": "run.nc", "output": "out.nc", "corrected_output": "corrected.nc"},
    )
    for command in (commands.fit, commands.evaluate, commands.check, commands.replay):
        command(config)
    np.testing.assert_allclose(read(tmp_path / "out.nc", "discharge_on_ocean")[:, [4, 2], 3].T, [1.5 * flow] * 2, 1e-5)
    np.testing.assert_allclose(read(tmp_path / "corrected.nc", "friv_bc")[:, 0, 1], 1.5 * flow, rtol=1e-5)
    np.testing.assert_array_equal(read(tmp_path / "corrected.nc", "lat"), network.lat)
    commands.map(config, output=tmp_path / "weights.nc")
    assert read(tmp_path / "weights.nc", "src_address").tolist() == [2, 10]
    with pytest.raises(HdPluginError, match="Choose --format scrip"):
        commands.map(config, output=tmp_path / "hd.nc", format="hd")


def test_a_window_without_axes_is_found_by_its_centres(tmp_path):
    network = projected(tmp_path)
    window = {name: ("a b", values[::-1, 1:3].T) for name, (_, values) in centres().items()}
    with netCDF4.Dataset(write_netcdf(tmp_path / "q.nc", q=("a b", np.zeros((2, 3))), **window)) as dataset:
        assert align(dataset["q"], network, window=True).cells(np.array([0, 1, 9, 10])).tolist() == [-1, 2, 0, 3]


GLOBE = RiverNetwork("globe.nc", np.arange(-175.0, 180, 10), np.arange(85.0, -90, -10), np.zeros((18, 36), np.int8))


def test_a_window_may_cross_the_seam_or_hold_the_network():
    found = align_axes("q", np.array([165.0, 175, 185]), np.array([5.0, 15]), GLOBE, window=True)
    assert found.cells(np.array([8 * 36, 7 * 36 + 34, 8 * 36 + 1, 0])).tolist() == [2, 3, -1, -1]
    part = RiverNetwork("part.nc", np.array([355.0, 5]), np.array([5.0]), np.zeros((1, 2), np.int8))
    found = align_axes("q", GLOBE.lon, GLOBE.lat, part, window=True)
    assert found.cells(np.arange(2)).tolist() == [8 * 36 + 17, 8 * 36 + 18]


@pytest.mark.parametrize("lon", [[10, 20, 30], [5, 25, 45], [5, 35], [5, 10, 15], [5, np.nan]])
def test_a_window_off_the_grid_is_refused(lon):
    with pytest.raises(HdPluginError, match=r"shifted or different grid: its \d longitudes .* without interpolation"):
        align_axes("q", np.array(lon, float), np.array([5.0, 15]), GLOBE, window=True)


def test_efas_has_its_own_upstream_areas():
    network = read_network(RiverSettings(network=reference("rivers/efas_ldd.nc")))
    with reference("rivers/efas_stations.csv").open(encoding="latin-1") as file:
        columns = ("LisfloodX", "LisfloodY", "DrainingArea.km2.LDD")
        x, y, theirs = np.array([[float(row[name]) for name in columns] for row in csv.DictReader(file)]).T
    columns, rows = (np.abs(axis[:, None] - at).argmin(axis=0) for axis, at in zip(network.axes, (x, y), strict=True))
    errors = np.abs(upstream_area(network).reshape(network.shape)[rows, columns] / theirs - 1)
    assert len(errors) == 1146 and (errors < 1e-5).sum() >= 1114 and (errors < 0.01).sum() >= 1133


def flux(folder, name="flux.nc", wet=((0, 0, 1), (2, 1, 2)), **more):
    values = np.zeros((3, 2, 3))
    values[:, 1, 0], values[tuple(np.transpose(wet))] = np.nan, 1e-3
    axes = {"lon": ("lon", np.arange(3.0)), "lat": ("lat", [0.0, 1.0])}
    time = ("time", np.arange(3.0) + 3 * (name != "flux.nc"), {"units": "days since 2001-01-01"})
    return write_netcdf(
        folder / name, time=time, friver=("time lat lon", values, {"units": "kg m-2 s-1"}), **axes, **more
    )


@pytest.mark.parametrize(("area", "units", "m2"), [(9e9, "m2", 9e9), (9e3, "km^2", 9e9), (None, "", 111_199**2)])
def test_cells_that_are_ever_wet_are_the_mouths(tmp_path, area, units, m2):
    areas = {"area": ("lat lon", np.full((2, 3), area), {"units": units})} if area else {}
    network = read_network(RiverSettings(network=flux(tmp_path, **areas)))
    assert network.runoff and network.mouths.tolist() == [1, 5] and len(network.sinks) == 0
    assert network.cell_area(network.mouths)[0] == pytest.approx(m2, rel=1e-4)


def test_a_flux_stays_where_it_is_at_sea_and_later_files_add_mouths(tmp_path):
    area = ("lat lon", np.full((2, 3), 1e10), {"units": "m2"})
    files = [flux(tmp_path, area=area), flux(tmp_path, "later.nc", wet=((1, 0, 0),), area=area)]
    lon, lat = np.arange(-6.0, 7), np.arange(-2.0, 4)
    grid = tiny_ocean(tmp_path, np.broadcast_to(lon > -6, (6, 13)), lon, lat)  # its coast is 550 km away or more
    sections = {"ocean": {"grid": grid}, "replay": {"input": files, "output": "out.nc"}}
    commands.replay(write_config(tmp_path, river={"network": files[0]}, correction={"method": "none"}, **sections))
    inflow = read(tmp_path / "out.nc", "discharge_on_ocean")
    assert np.argwhere(inflow > 0).tolist() == [[0, 2, 7], [2, 3, 8], [4, 2, 6]]
    np.testing.assert_allclose(inflow[inflow > 0], 1e4, rtol=1e-6)


def test_areas_that_do_not_fit_are_refused(tmp_path):
    with pytest.raises(HdPluginError, match=r"area, in 'no units'.*Give it in m2"):
        read_network(RiverSettings(network=flux(tmp_path, area=("lat lon", np.full((2, 3), 9e3)))))


def test_discharge_is_no_network(tmp_path):
    with netCDF4.Dataset(flux(tmp_path), "a") as dataset:
        dataset["friver"].units = "m3 s-1"
    with pytest.raises(HdPluginError, match="does not show where they end"):
        read_network(RiverSettings(network=tmp_path / "flux.nc"))


@pytest.mark.parametrize(("units", "metres"), [("US_survey_foot", 1200 / 3937), ("1000 m", 1000), ("furlong", None)])
def test_the_axes_and_the_false_origin_are_in_the_stated_units(tmp_path, units, metres):
    origin = {key: LAEA[key] / (metres or 1) for key in ("false_easting", "false_northing")}
    file = {"mapping": LAEA | origin, "x": X / (metres or 1), "y": Y / (metres or 1), "units": units}
    if metres:
        np.testing.assert_allclose(projected(tmp_path, **file).position(np.array([1])), [[10], [52]], atol=1e-8)
    else:
        with pytest.raises(HdPluginError, match="'furlong', which are no known length"):
            projected(tmp_path, **file)


TURNS = [np.asarray, np.flipud, np.fliplr, np.transpose]


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize("curved", [True, False])
def test_directions_with_only_two_dimensional_positions(tmp_path, turn, curved):
    lon, lat = (each[1] for each in centres().values()) if curved else np.meshgrid([9.0, 10, 11, 12], [52.0, 51, 50])
    places = {"nav_lon": ("j i", turn(lon)), "nav_lat": ("j i", turn(lat))}
    network = read_network(RiverSettings(network=write_netcdf(tmp_path / "ldd.nc", d=("j i", turn(LDD)), **places)))
    assert network.projected == curved
    largest = upstream_area(network).argmax()
    np.testing.assert_allclose(network.position(largest), [10, 52], atol=1e-8)
    assert upstream_area(network)[largest] / network.cell_area(np.array([largest])) == pytest.approx(7e-6, rel=0.03)
    with new_dataset(tmp_path / "out.nc") as dataset:
        dimensions, about = add_grid(dataset, network)
        add_variable(dataset, "fdir", dimensions, network.fdir, **about)
        assert (read_field(dataset["fdir"], network) == network.fdir).all()
    window = {"lon": ("a b", lon[:2, 1:]), "lat": ("a b", lat[:2, 1:]), "q": ("a b", np.zeros((2, 3)))}
    with netCDF4.Dataset(write_netcdf(tmp_path / "q.nc", **window)) as dataset:
        assert align(dataset["q"], network, window=True).cells(np.array([largest])).tolist() == [0]


def delivered(folder, path):
    """The mean inflow of a replayed flux, on an ocean that is all around it."""
    lon, lat = np.arange(-6.0, 16), np.arange(-2.0, 56)
    ocean = {"grid": tiny_ocean(folder, np.broadcast_to(lon > -6, (len(lat), len(lon))), lon, lat)}
    replay = {"input": path, "output": "out.nc"}
    commands.replay(
        write_config(folder, river={"network": path}, correction={"method": "none"}, ocean=ocean, replay=replay)
    )
    return np.nansum(read(folder / "out.nc", "discharge_on_ocean"), axis=(1, 2)).mean()


def test_a_flux_on_an_ocean_grid_counts_its_halo_once(tmp_path, caplog):
    columns = [0, 1, 2, 3, 0]
    places = {name: ("y x", values[:, columns]) for name, (_, values) in centres().items()}
    values = np.zeros((2, 3, 4))
    values[:, 1, :2] = 1e-2
    variables = {
        "time": ("time", [0.0, 1], {"units": "days since 2001-01-01"}),
        "friver": ("time y x", values[..., columns], {"units": "kg m-2 s-1", "cell_methods": "area: mean where sea"}),
        "area": ("y x", np.full((3, 5), 25e6), {"units": "m2"}),
    }
    assert delivered(tmp_path, write_netcdf(tmp_path / "flux.nc", **variables, **places)) == pytest.approx(500)
    assert "1 wet cell at the very place of others" in caplog.text


QUARTER = np.full((2, 3), 0.25)


@pytest.mark.parametrize(
    ("methods", "more", "share"),
    [
        ("area: mean where land time: mean", {"sftlf": ("lat lon", 100 * QUARTER, {"units": "%"})}, 0.25),
        ("area: time: mean where land", {"f": ("lat lon", QUARTER, {"standard_name": "land_area_fraction"})}, 0.25),
        ("area: mean where sea", {"sftof": ("lat lon", 100 * QUARTER)}, 0.25),
        ("area: mean where land over all_area_types", {"sftlf": ("lat lon", QUARTER)}, 1),
        ("area: mean", {"landfrac": ("lat lon", QUARTER)}, 1),
        ("time: mean", {"landfrac": ("lat lon", QUARTER)}, 1),
        ("area: mean where land", {}, None),
    ],
)
def test_a_flux_per_land_area_is_weighted_by_the_land_fraction(tmp_path, caplog, methods, more, share):
    path = flux(tmp_path, area=("lat lon", np.full((2, 3), 1e10), {"units": "m2"}), **more)
    with netCDF4.Dataset(path, "a") as dataset:
        dataset["friver"].cell_methods = methods
    if share is None:
        with pytest.raises(HdPluginError, match=r"per area of land.* Add that with the standard_name"):
            read_network(RiverSettings(network=path))
        return
    network = read_network(RiverSettings(network=path))
    assert network.cell_area(network.mouths).tolist() == [share * 1e10] * 2
    assert ("only 25 % land" in caplog.text) == (methods == "time: mean")


def test_cells_of_an_uneven_grid_have_their_own_areas():
    grid = RiverNetwork("grid.nc", np.array([0.0, 1, 2, 4, 6]), np.array([-1.0, 0, 1]), np.zeros((3, 5), np.int8))
    np.testing.assert_allclose(grid.cell_area(np.arange(5, 10)) / 111_199**2, [1, 1, 1.5, 2, 2], rtol=1e-4)
