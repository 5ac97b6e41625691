"""Real rivers that the nearest coastal cell sends to the wrong place, with default settings."""

from functools import cache

import numpy as np
import pytest
from coasts import river_at
from scipy import ndimage
from support import read, reference

from hdplugin import commands
from hdplugin.sphere import distance_km

GLOFAS, EFAS = "rivers/glofas_ldd_south_america.nc", "rivers/efas_ldd.nc"
DDM30 = "rivers/watergap22e_drainage_direction.nc"
ORCA2, SALISH = "ocean/nemo_orca2_votemper.nc", "ocean/nemo_salishsea_bathymetry_201702.nc"
BALTIC, BLACK_SEA = "baltic/made_up_mask.nc", "ocean/nemo_blacksea_domain_cfg.nc"
ICON, FESOM = "ocean/icon_triangular_grid.nc", "ocean/fesom_pi/fesom.mesh.diag.nc"
VANCOUVER = "salish/glofas4_ldd_cut.nc"


@cache
def checked(network, ocean, search="water"):
    settings = {"grid": reference(ocean)} | ({} if search == "water" else {"search": search})
    if ocean == ORCA2:
        settings["mask_variable"] = "votemper"
    return commands.check(
        {"river": {"network": reference(network)}, "correction": {"method": "none"}, "ocean": settings}
    )


def enters(river, west, east, south, north):
    return west <= river["target_lon"] <= east and south <= river["target_lat"] <= north


RIGHT_SEAS = {  # the network, the ocean, the mouth, and a box of the river's own sea
    "Atrato into the Caribbean": (GLOFAS, ORCA2, (-76.95, 8.05), (-78.5, -75, 9, 11)),
    "Tuira into the Pacific": (GLOFAS, ORCA2, (-78.05, 8.35), (-80.5, -77, 6, 8)),
    "Bayano into the Pacific": (GLOFAS, ORCA2, (-79.05, 9.05), (-80.5, -77, 6, 8)),
    "Salhyr by the Kerch Strait": (EFAS, BLACK_SEA, (34.849, 46.138), (36.2, 36.9, 45, 45.5)),
    "Solway on the west coast": (EFAS, ORCA2, (-3.005, 54.943), (-8, -4, 51, 57)),
    "Somass on the Pacific side": (VANCOUVER, SALISH, (-124.825, 49.225), (-125.1, -124.6, 48.4, 48.8)),
    "an inlet that GloFAS lacks": (VANCOUVER, SALISH, (-125.475, 50.725), (-125.51, -125.44, 50.70, 50.75)),
    "Nisqually at its delta": (VANCOUVER, SALISH, (-122.725, 47.075), (-122.745, -122.685, 47.10, 47.135)),
    "Nisqually of a list": ("salish/mouths.csv", SALISH, (-122.702, 47.071), (-122.745, -122.685, 47.10, 47.135)),
    "McAllister of a list": ("salish/mouths.csv", SALISH, (-122.726, 47.085), (-122.745, -122.685, 47.10, 47.135)),
    "Gironde into the Bay of Biscay": (DDM30, "france/ocean.nc", (-0.75, 45.25), (-1.3, -1.0, 45.2, 45.7)),
    "Slaney at the grid's edge": (DDM30, "france/ocean.nc", (-6.75, 52.25), (-7, -6.5, 51.9, 52)),
    "Parana": (DDM30, ORCA2, (-58.25, -34.25), (-57, -53, -38, -34)),
    "Yenisei": (DDM30, ORCA2, (82.75, 70.25), (76, 83, 72, 75)),
    "Ob": (DDM30, ORCA2, (69.25, 66.75), (71, 77, 72, 75)),
    "St Lawrence": (DDM30, ORCA2, (-71.25, 46.75), (-67, -61, 47, 51)),
    "Danube by the Dardanelles": (DDM30, ORCA2, (29.75, 45.25), (24, 27, 39, 41)),
    "Colorado down its gulf": (DDM30, ORCA2, (-114.75, 31.75), (-110, -106, 22, 25)),
    "Chao Phraya down its gulf": (DDM30, ICON, (100.75, 13.25), (103, 108, 5, 10)),
    "Colorado on a mesh": (DDM30, FESOM, (-114.75, 31.75), (-111, -105, 19, 25)),
}


@pytest.mark.parametrize("name", RIGHT_SEAS)
def test_a_river_enters_its_own_sea(name):
    network, ocean, mouth, box = RIGHT_SEAS[name]
    assert enters(river_at(checked(network, ocean).rivers, *mouth), *box)
    assert not enters(river_at(checked(network, ocean, "great_circle").rivers, *mouth), *box)


def test_the_elbe_is_not_the_baltics():
    elbe = river_at(checked(EFAS, BALTIC).rivers, 9.111, 53.861)
    assert elbe["status"] == "another sea" and np.isnan(elbe["target_lon"])
    assert "143,375 km2  the mouth at lon 9.111, lat 53.861: flows into another sea" in checked(EFAS, BALTIC).text
    old = checked(EFAS, BALTIC, "great_circle").text
    assert "lon 9.111, lat 53.861: by water it is left out, as another sea's" in old


def test_the_glomma_is_named_as_another_seas():
    listed = checked(EFAS, BALTIC).text.split("rivers that come from a sea which the ocean leaves out")[1]
    assert "the mouth at lon 10.9" in listed.splitlines()[1]


def test_a_regional_ocean_hears_of_its_neighbours_and_not_of_the_amazon():
    listed = checked(DDM30, BLACK_SEA).text.split("the largest in its region by upstream area:\n")[1]
    assert "the mouth at lon 39.250, lat 47.250: outside the ocean grid" in listed.splitlines()[0]  # the Don
    assert "lon -" not in listed


def test_no_french_river_enters_a_pond():
    ocean = reference("france/ocean.nc")
    bodies = ndimage.label(read(ocean, "mask") == 1)[0]
    sizes = np.bincount(bodies.ravel())

    def smallest_water(search):
        rivers = checked(DDM30, "france/ocean.nc", search).rivers
        linked = np.isfinite(rivers["target_lon"])
        rows = np.abs(read(ocean, "lat") - rivers["target_lat"][linked, None]).argmin(axis=1)
        columns = np.abs(read(ocean, "lon") - rivers["target_lon"][linked, None]).argmin(axis=1)
        return sizes[bodies[rows, columns]].min()

    assert smallest_water("water") > 1000
    assert smallest_water("great_circle") == 1


def test_only_the_caspians_rivers_miss_a_global_ocean():
    rivers = checked(DDM30, ORCA2).rivers
    missing = np.isnan(rivers["target_lon"]) & (rivers["status"] != "sink")
    assert missing.any() and distance_km(rivers["lon"][missing], rivers["lat"][missing], 51, 42).max() < 750


def test_the_red_sea_is_no_pond():
    assert enters(river_at(checked(DDM30, ORCA2).rivers, 36.75, 25.75), 33, 40, 22, 28)


def test_an_islands_river_enters_the_cell_that_it_lies_in():
    rivers = checked(DDM30, ORCA2).rivers
    hawaii = distance_km(rivers["lon"], rivers["lat"], -157, 20.5) < 400
    assert hawaii.sum() > 10
    assert (rivers["distance_km"][hawaii & (rivers["status"] != "sink")] < 150).all()


def test_nothing_moves_on_the_north_sea():
    by_water, nearest = (checked("hd/hdpara.nc", "hd/ocean_mask.nc", each).rivers for each in ("water", "great_circle"))
    for column in ("lon", "lat", "target_lon", "target_lat"):
        np.testing.assert_array_equal(by_water[column], nearest[column])
