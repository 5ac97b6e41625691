"""CF's spellings of degrees and lengths, grid mappings, and files of other kinds."""

import gzip

import netCDF4
import numpy as np
import pyproj
import pytest
from river_files import opened, write_netcdf

from hdplugin import HdPluginError
from hdplugin.adjust.weather.grid import read_grid
from hdplugin.config.ocean import OceanSettings
from hdplugin.config.river import RiverSettings
from hdplugin.files.coordinates import length_unit
from hdplugin.files.grid_mapping import UnclearMapping, reference_system, to_degrees
from hdplugin.ocean.grid.reader import read_ocean
from hdplugin.rivers.network.reader import read_network

SPELLINGS = [
    ({"units": east}, {"units": east.replace("east", "north").replace("E", "N")})
    for east in ("degrees_east", "degree_east", "degrees_E", "degree_E", "degreesE", "degreeE")
]


@pytest.mark.parametrize(
    ("east", "north"), [*SPELLINGS, ({"standard_name": "longitude"}, {"standard_name": "latitude"})]
)
def test_every_reader_knows_every_spelling_of_degrees(tmp_path, east, north):
    lon, lat = [5.0, 6, 7], [50.0, 51]
    axes = {"a": ("a", lon, east), "b": ("b", lat, north)}
    fields = {"ldd": ("b a", [[255, 5, 4]] * 2, {}), "mask": ("b a", [[1, 0, 0]] * 2, {})}
    path = write_netcdf(tmp_path / "grid.nc", axes | fields)
    assert read_network(RiverSettings(network=path)).lon.tolist() == lon
    assert read_ocean(OceanSettings(grid=path), areas=False).lon[0].tolist() == lon
    with netCDF4.Dataset(path) as dataset:
        assert read_grid(path, dataset, ("b", "a")).lat.ravel().tolist() == lat
    mouths = write_netcdf(tmp_path / "mouths.nc", {"a": ("n", lon[:2], east), "b": ("n", lat, north)})
    assert read_network(RiverSettings(network=mouths)).lat.tolist() == lat


@pytest.mark.parametrize(
    ("units", "metres"),
    [
        ("Meter", 1),
        ("100km", 1e5),
        ("1000 m", 1e3),
        ("1e3 m", 1e3),
        ("feet", 0.3048),
        ("us-ft", 1200 / 3937),
        ("mi", None),
    ],
)
def test_units_of_length(tmp_path, units, metres):
    with netCDF4.Dataset(write_netcdf(tmp_path / "x.nc", {"x": ("x", [0.0], {"units": units})})) as dataset:
        assert length_unit(dataset["x"]) == metres


def parameters_of(code):
    return {key: value for key, value in pyproj.CRS(code).to_cf().items() if key != "crs_wkt"}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("code", [3035, 3034, 27700, 32633, 5070, 3413, 3031, 5041, 3395, 6933, 2263])
def test_cfs_parameters_give_the_projection_of_the_code(code):
    crs = pyproj.CRS(code)
    west, south, east, north = crs.area_of_use.bounds
    lon, lat = (3 * west + east) / 4, (3 * south + north) / 4
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    unit = crs.axis_info[0].unit_conversion_factor
    found = to_degrees(reference_system(parameters_of(code), unit), np.array([x * unit]), np.array([y * unit]))
    np.testing.assert_allclose(np.ravel(found), [lon, lat], atol=2e-3)  # a change of datum is some 100 m


CONE = {"standard_parallel": 60.0, "latitude_of_projection_origin": 55.0, "longitude_of_central_meridian": 15.0}
LAMBERT = CONE | {"grid_mapping_name": "lambert_conformal_conic"}


@pytest.mark.parametrize(
    ("mapping", "meant"),
    [
        (LAMBERT, "+proj=lcc +lat_0=55 +lon_0=15 +lat_1=60 +lat_2=60"),
        (LAMBERT | {"standard_parallel": "40, 60"}, "+proj=lcc +lat_0=55 +lon_0=15 +lat_1=40 +lat_2=60"),
        (LAMBERT | {"scale_factor_at_projection_origin": 0.99}, "+proj=lcc +lat_0=55 +lon_0=15 +lat_1=60 +k_0=0.99"),
        (LAMBERT | {"semi_major_axis": 6370e3}, "+proj=lcc +lat_0=55 +lon_0=15 +lat_1=60 +R=6370000"),
        (
            CONE | {"grid_mapping_name": "albers_conical_equal_area"},
            "+proj=aea +lat_0=55 +lon_0=15 +lat_1=60 +lat_2=60",
        ),
        ({"grid_mapping_name": "sinusoidal", "longitude_of_central_meridian": 30}, "+proj=sinu +lon_0=30"),
        (
            {
                "grid_mapping_name": "transverse_mercator",
                "latitude_of_projection_origin": 49,
                "longitude_of_projection_origin": -2,
                "scale_factor_at_projection_origin": 0.9996,
            },
            "+proj=tmerc +lat_0=49 +lon_0=-2 +k_0=0.9996",
        ),
        ({"grid_mapping_name": "oblique_mercator", "epsg_code": "EPSG:2056"}, "EPSG:2056"),
    ],
)
def test_a_mapping_is_read_as_it_is_meant(mapping, meant):
    point = np.array([5e5]), np.array([7e5])
    np.testing.assert_allclose(
        to_degrees(reference_system(mapping), *point), to_degrees(pyproj.CRS(meant), *point), 1e-9
    )


@pytest.mark.parametrize(
    ("mapping", "cause"),
    [
        ({"grid_mapping_name": "lambert_azimuthal_equal_area"}, "it lacks 'longitude_of"),
        ({"crs_wkt": ""}, "it lacks 'grid_mapping_name'"),
        (LAMBERT | {"longitude_of_projection_origin": 10}, "differ"),
        (LAMBERT | {"standard_parallel_2": 40}, "standard_parallel_2 is no parameter"),
        (LAMBERT | {"earth_radius": 6371.0}, "not the Earth's in metres"),
        (LAMBERT | {"false_easting": "none"}, "false_easting is no number"),
        (CONE | {"grid_mapping_name": "mercator"}, "no use for its latitude_of_projection_origin"),
        (CONE | {"grid_mapping_name": "stereographic"}, "no use for its standard_parallel"),
        (CONE | {"grid_mapping_name": "polar_stereographic", "latitude_of_projection_origin": -90}, "one pole"),
    ],
)
def test_a_mapping_that_is_not_understood_whole_is_refused(mapping, cause):
    with pytest.raises(UnclearMapping, match=cause):
        reference_system(mapping)


@pytest.mark.parametrize("key", ["crs_wkt", "spatial_ref"])
def test_an_empty_wkt_leaves_it_to_the_parameters(key):
    assert reference_system(LAMBERT | {key: ""}) == reference_system(LAMBERT)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (
            b"estuary\r\n1 3 ! elements, nodes\r\n1 8.0 54.0 10\r\n2 8.1 54.0 1.2e1\r\n3 8.0 54.1 9\r\n",
            "SCHISM or ADCIRC",
        ),
        (b"Node Number = 3\nCell Number = 1\n1 1 2 3 1\n", "FVCOM"),
        (b"ncols 4\nnrows 3\nxllcorner 0\n", "ESRI ASCII raster"),
        (b"II*\0" + bytes(60), "TIFF raster"),
        (b"\x0e\x03\x13\x01" + bytes(60), "HDF4"),
        (b"netcdf grid {\ndimensions:\n", "CDL text"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (np.linspace(0, 1, 600).tobytes(), "plain binary"),
    ],
)
@pytest.mark.parametrize("name", ["file.dat", "file.nc"])
def test_a_file_of_another_kind_is_named_by_every_reader(tmp_path, content, kind, name):
    path = tmp_path / name
    path.write_bytes(content)
    (tmp_path / "mouths.csv").write_text("name,lon,lat\nElbe,8.9,53.9\n")
    mouths = read_network(RiverSettings(network=tmp_path / "mouths.csv"))
    readers = (
        lambda: read_network(RiverSettings(network=path)),
        lambda: read_ocean(OceanSettings(grid=path), areas=False),
        lambda: opened(path),
        lambda: opened(path, network=mouths),
    )
    for read in readers:
        with pytest.raises(HdPluginError, match=kind) as caught:
            read()
        assert "damaged" not in str(caught.value)


@pytest.mark.parametrize(("content", "kind"), [(b"1 2 3\n4 5 6\n", "is text"), (gzip.compress(b"CDF"), "Unpack it")])
def test_text_and_archives_are_no_ocean_grids(tmp_path, content, kind):
    (tmp_path / "grid").write_bytes(content)
    with pytest.raises(HdPluginError, match=kind):
        read_ocean(OceanSettings(grid=tmp_path / "grid"), areas=False)
