"""Ocean grids as their models store them."""

import numpy as np
import pytest
from support import read, reference, tiny_ocean, write_config, write_netcdf

from hdplugin import HdPluginError, Plugin
from hdplugin.config.ocean import OceanSettings
from hdplugin.files.netcdf import open_dataset, read_values
from hdplugin.ocean.grid.areas import SQUARE_RADIAN, centre_areas, polygon_areas
from hdplugin.ocean.grid.reader import read_ocean


def field(path, name, index=Ellipsis):
    with open_dataset(path) as dataset:
        return read_values(dataset[name], index)


# For each real grid: where its sea is, its own cell areas, and its settings.
REAL = {
    "nemo_salishsea_bathymetry_201702.nc": (lambda p: np.isfinite(field(p, "Bathymetry")), None, {}),
    "nemo_blacksea_domain_cfg.nc": (
        lambda p: field(p, "top_level", 0) > 0,
        lambda p: field(p, "e1t", 0) * field(p, "e2t", 0),
        {},
    ),
    "nemo_orca2_votemper.nc": (lambda p: np.isfinite(field(p, "votemper")), None, {}),
    "oasis/grids.nc": (
        lambda p: field(p.with_name("masks.nc"), "torc.msk") == 0,
        lambda p: field(p.with_name("areas.nc"), "torc.srf"),
        {"mask_variable": "torc.msk"},
    ),
    "icon_triangular_grid.nc": (lambda p: field(p, "wet_c", 0) == 1, None, {}),
    "fesom_pi/fesom.mesh.diag.nc": (lambda p: np.ones(3140, bool), lambda p: field(p, "nod_area", 0), {}),
    "fesom_pi/nod2d.out": (lambda p: np.ones(3140, bool), None, {}),
    "roms_nordic4km_subset.nc": (
        lambda p: field(p, "mask_rho") > 0.5,
        lambda p: 1 / field(p, "pm") / field(p, "pn"),
        {},
    ),
}
WATERGAP, MOUTH_LIST = "rivers/watergap22e_drainage_direction.nc", "rivers/dai_trenberth_mouths.csv"


@pytest.mark.parametrize("rivers", [WATERGAP, MOUTH_LIST])
@pytest.mark.parametrize("name", REAL)
def test_real_grids_receive_all_linked_water_at_sea(tmp_path, name, rivers):
    path, (sea_of, area_of, settings) = reference(f"ocean/{name}"), REAL[name]
    sea, radius = sea_of(path), 10 if "salish" in name else 40 if sea_of(path).size < 700 else 400
    for options in ({}, {"spread_radius_km": radius}, {"spread_radius_km": radius, "units": "kg m-2 s-1"}):
        ocean = {"grid": path} | settings | options
        config = write_config(tmp_path, enabled=False, river={"network": reference(rivers)}, ocean=ocean)
        if rivers == MOUTH_LIST and ("roms" in name or "salish" in name):  # the list has no mouth there
            with pytest.raises(HdPluginError, match="do not overlap"):
                Plugin.from_config(config)
            return
        plugin = Plugin.from_config(config)
        setup = plugin._stepper.setup
        discharge = np.random.default_rng(1).lognormal(5, 2, setup.network.shape)
        inflow, grid, budget = plugin.step(discharge), setup.mapping.ocean, plugin.budget()
        assert inflow.shape == sea.shape and np.isfinite(inflow).all() and not inflow[~sea].any()
        if "units" in options:
            inflow = inflow * np.nan_to_num(area_of(path) if area_of else grid.area) / 1000
        inflow.flat[grid.mirrors[:, 0]] = 0
        linked = discharge.flat[setup.network.mouths[setup.mapping.entry >= 0]].sum()
        assert inflow.sum() == pytest.approx(linked, rel=1e-12)
        assert budget.delivered == pytest.approx(linked, rel=1e-12)
        assert budget.raw == pytest.approx(budget.delivered + budget.unlinked, rel=1e-12)
        assert (len(setup.mapping.target) > (setup.mapping.entry >= 0).sum()) == bool(options)


def test_derived_areas_agree_with_the_models_own():
    def area(name, **settings):
        return read_ocean(OceanSettings(grid=reference(f"ocean/{name}"), **settings), areas=True).area

    assert area("icon_triangular_grid.nc").sum() == pytest.approx(4 * np.pi * SQUARE_RADIAN, rel=1e-9)
    # FESOM takes its triangles as flat, which in this coarse mesh changes single ones by a few percent.
    assert np.median(area("fesom_pi/nod2d.out") / area("fesom_pi")) == pytest.approx(1, abs=1e-3)
    salish = read(reference("ocean/nemo_salishsea_rivers_month_201702.nc"), "area")
    assert np.median(area("nemo_salishsea_bathymetry_201702.nc") / salish) == pytest.approx(1, abs=2e-3)
    orca = area("nemo_orca2_votemper.nc") / area("oasis", mask_variable="torc")[:-1, 1:-1].clip(1)
    assert np.median(orca) == pytest.approx(1, abs=1e-3)


def test_areas_of_a_regular_globe():
    lon, lat = np.meshgrid(np.arange(0, 360, 10.0), np.arange(-85, 90, 10.0))
    assert centre_areas(lon, lat).sum() == pytest.approx(4 * np.pi * SQUARE_RADIAN, rel=1e-12)
    octant = polygon_areas(np.array([0.0, 90, 0, 0]), np.array([0.0, 0, 90, 90]))
    assert octant == pytest.approx(np.pi / 2 * SQUARE_RADIAN)


def test_orca2_has_the_same_cells_with_and_without_halos():
    bare = read_ocean(OceanSettings(grid=reference("ocean/nemo_orca2_votemper.nc")), areas=False)
    halo = read_ocean(OceanSettings(grid=reference("ocean/oasis"), mask_variable="torc.msk"), areas=False)
    assert bare.periodic and not halo.periodic
    assert bare.sea.flat[bare.mirrors[:, 0]].sum() == 35  # the second half of the fold row
    assert not halo.sea.flat[halo.mirrors[:, 0]].any() and halo.sea.flat[halo.mirrors[:, 1]].all()
    with pytest.raises(HdPluginError, match=r"several grids.*lmdz\.msk, torc\.msk"):
        read_ocean(OceanSettings(grid=reference("ocean/oasis/masks.nc")), areas=False)


def step(folder, mouth, **ocean):
    (folder / "mouths.csv").write_text(f"name,lon,lat\nriver,{mouth[0]},{mouth[1]}\n")
    ocean = {"grid": "ocean.nc", "search_radius_km": 3000} | ocean
    plugin = Plugin.from_config(write_config(folder, enabled=False, river={"network": "mouths.csv"}, ocean=ocean))
    inflow = plugin.step([100])
    assert plugin.budget().delivered == pytest.approx(100, rel=1e-14)
    return inflow


@pytest.mark.parametrize("options", [{}, {"spread_radius_km": 6000}, {"max_flux": 4e-9}])
def test_halo_columns_are_counted_once(tmp_path, options):
    lon, lat, sea = np.arange(8) * 45.0, [-20, 0, 20, 40], np.ones((4, 8), bool)
    sea[0] = False
    tiny_ocean(tmp_path, sea, lon, lat, area=1e13)
    bare = step(tmp_path, (-1, -10), **options)
    around = [7, *range(8), 0]
    tiny_ocean(tmp_path, sea[:, around], lon[around], lat, area=1e13)
    np.testing.assert_array_equal(step(tmp_path, (-1, -10), **options), bare[:, around])
    assert bare.sum() == pytest.approx(100)
    assert bare[1, 7] == bare[1, 1] and (bare[1, 7] > 0) == bool(options)


@pytest.mark.parametrize("declared", [False, True])
def test_north_fold_twins_mirror_their_owner(tmp_path, declared):
    lon, lat = np.meshgrid(np.arange(8) * 45.0, [50.0, 60.0, 70.0])
    if not declared:
        lon[-1], lat[-1] = [0, 0, 0, 180, 180, 180, 0, 0], [70, 77, 84, 83, 70, 83, 84, 77]
    level = np.array([[1] * 8, [0] * 8, [1] * 8])
    attributes = {"NFtype": "T", "Iperio": 1} if declared else {}
    write_netcdf(tmp_path / "ocean.nc", attributes, glamt=("y x", lon), gphit=("y x", lat), top_level=("y x", level))
    inflow = step(tmp_path, (lon[-1, 6], lat[-1, 6]))
    assert inflow[-1].tolist() == [0, 0, 100, 0, 0, 0, 100, 0]


def test_spreading_crosses_a_fold_without_copies(tmp_path):
    lon, lat = np.meshgrid(np.arange(8) * 45 + 22.5, [70.0, 78.0, 86.0])
    tiny_ocean(tmp_path, [[0] * 8, [0] * 8, [0, 1, 0, 0, 0, 0, 1, 0]], lon, lat)
    assert np.flatnonzero(step(tmp_path, (67.5, 86), spread_radius_km=2000)[-1]).tolist() == [1, 6]


LON, LAT = np.meshgrid(np.arange(5.0), np.arange(4.0))
SEA, AREA = LON > 1, np.full(LON.shape, 1.2e10)
CENTRES = {"nav_lon": ("y x", LON), "nav_lat": ("y x", LAT)}
RADIANS = {"units": "radians"}
LAYOUTS = {
    "mesh_mask": {
        "glamt": ("t y x", LON[None]),
        "gphit": ("t y x", LAT[None]),
        "tmask": ("t z y x", np.array([[SEA, 0 * SEA]], "i1")),
        "e1t": ("t y x", AREA[None] / 1e5),
        "e2t": ("t y x", np.full((1, 4, 5), 1e5)),
    },
    "bathymetry": CENTRES | {"Bathymetry": ("y x", 30.0 * SEA), "area": ("y x", AREA / 1e6, {"units": "km^2"})},
    "output with filler": {
        "nav_lon": ("y x", np.where(LON > 0, LON, -1)),
        "nav_lat": ("y x", np.where(LON > 0, LAT, -1)),
        "sst": ("t y x", np.ma.array(LAT - 1.8, mask=~SEA)[None], {"_FillValue": 1e20}),
        "area": ("y x", AREA),
    },
    "croco": {
        "lon_rho": ("eta_rho xi_rho", LON),
        "lat_rho": ("eta_rho xi_rho", LAT),
        "mask_rho": ("eta_rho xi_rho", 1.0 * SEA),
        "pm": ("eta_rho xi_rho", 1e5 / AREA),
        "pn": ("eta_rho xi_rho", np.full(LON.shape, 1e-5)),
    },
    "scrip": {
        "grid_dims": ("grid_rank", [5, 4]),
        "grid_center_lon": ("grid_size", np.radians(LON).ravel(), RADIANS),
        "grid_center_lat": ("grid_size", np.radians(LAT).ravel(), RADIANS),
        "grid_imask": ("grid_size", 1 * SEA.ravel()),
        "grid_area": ("grid_size", AREA.ravel() / SQUARE_RADIAN, {"units": "radians^2"}),
    },
    "cf": {
        "xt": ("xt", LON[0], {"units": "degrees_east"}),
        "yt": ("yt", LAT[:, 0], {"units": "degree_north"}),
        "sftof": ("yt xt", 100.0 * SEA, {"cell_measures": "area: size"}),
        "size": ("yt xt", AREA * 1e4, {"units": "cm2"}),
    },
}


@pytest.mark.parametrize("layout", [*LAYOUTS, "mom6"])
def test_layouts_are_recognised(tmp_path, layout):
    if layout == "mom6":
        x, y = np.meshgrid(np.arange(11) / 2 - 0.5, np.arange(9) / 2 - 0.5)
        write_netcdf(tmp_path / "ocean.nc", x=("nyp nxp", x), y=("nyp nxp", y), area=("ny nx", np.full((8, 10), 3e9)))
        with pytest.raises(HdPluginError, match=r"no land-sea mask.*ocean\.mask"):
            step(tmp_path, (1, 1))
        write_netcdf(tmp_path / "ocean_mask.nc", mask=("ny nx", 1.0 * SEA))
    else:
        write_netcdf(tmp_path / "ocean.nc", **LAYOUTS[layout])
    expected = np.where((LON == 2) & (LAT == 1), 1e5 / AREA, 0)
    np.testing.assert_allclose(step(tmp_path, (1, 1), units="kg m-2 s-1"), expected, rtol=1e-14)


def test_a_mask_in_another_file_must_be_of_the_same_grid(tmp_path):
    write_netcdf(tmp_path / "ocean.nc", **CENTRES)
    write_netcdf(tmp_path / "mask.nc", land=("y x", 1 * ~SEA), nav_lat=("y x", LAT))
    options = {"mask": "mask.nc", "mask_variable": "land", "invert_mask": True}
    assert step(tmp_path, (1, 1), **options)[1, 2] == 100
    write_netcdf(tmp_path / "mask.nc", land=("y x", 1 * ~SEA), nav_lat=("y x", LAT[::-1]))
    with pytest.raises(HdPluginError, match="its latitudes are not those of"):
        step(tmp_path, (1, 1), **options)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("topo", np.where(SEA, -50.0, 20 * LON)),
        ("top_level", np.where(SEA, 1, 7 * LON)),  # below an ice shelf
        ("siconc", np.where(SEA, 1.0 * (LAT > 2), np.nan)),
        ("sst", np.where(SEA, LAT - 1.5, 0)),
        ("lsm", np.where(LON == 0, np.nan, 1.0 * SEA)),
    ],
)
def test_what_a_named_variable_means(tmp_path, name, values):
    path = write_netcdf(tmp_path / "ocean.nc", **CENTRES, **{name: ("y x", values)})
    np.testing.assert_array_equal(read_ocean(OceanSettings(grid=path, mask_variable=name), areas=False).sea, SEA)


def test_a_signed_field_without_holes_is_no_mask(tmp_path):
    write_netcdf(tmp_path / "ocean.nc", **CENTRES, height=("y x", 1.5 - LON))
    with pytest.raises(HdPluginError, match="does not show where the land is"):
        step(tmp_path, (1, 1), mask_variable="height")


def test_area_units(tmp_path):
    def flux(area, units):
        write_netcdf(tmp_path / "ocean.nc", **CENTRES, mask=("y x", 1 * SEA), area=("y x", area, {"units": units}))
        return step(tmp_path, (1, 1), units="kg m-2 s-1").max()

    for units, size in (
        ("meters^2", 1),
        ("square kilometres", 1e6),
        ("centimeter^2", 1e-4),
        ("steradian", SQUARE_RADIAN),
    ):
        assert flux(AREA / size, units) == pytest.approx(1e5 / 1.2e10)
    with pytest.raises(HdPluginError, match="They seem to be in km2"):
        flux(AREA / 1e6, "")


@pytest.mark.parametrize("polar_row", [-2, -3])
def test_a_cell_at_the_pole_is_not_counted_again_in_the_halo(tmp_path, polar_row):
    lon, lat = np.meshgrid(np.arange(-1, 13) * 30.0, [40.0, 50, 60, 70, 0])
    lat[polar_row, 4] = 90
    for values in (lon, lat):  # a T fold: the last row repeats the last but two, and the one between repeats itself
        values[-2, 8:], values[-1, 1:] = values[-2, 6:0:-1], values[-3, :0:-1]
        values[:, 0], values[:, -1] = values[:, -2], values[:, 1]
    fields = {"glamt": lon, "gphit": lat, "top_level": 1 * (lat > 55), "area": np.full(lat.shape, 1e12)}
    write_netcdf(tmp_path / "ocean.nc", **{name: ("y x", values) for name, values in fields.items()})
    inflow = step(tmp_path, (0, 55), spread_radius_km=9000)
    assert inflow[polar_row, 4] > 0
    assert inflow[:-2, 1:-1].sum() + inflow[-2, 1:8].sum() == pytest.approx(100)


def test_an_inverted_globe_is_pointed_out_for_a_list_of_mouths(tmp_path, caplog):
    for invert in (False, True):
        step(tmp_path, (8, 54), grid=reference("ocean/icon_triangular_grid.nc"), invert_mask=invert)
        assert ("looks inverted" in caplog.text) == invert
