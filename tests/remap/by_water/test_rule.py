"""Each step of the search by water, on coasts that can be checked by eye. A degree is 111 km."""

import numpy as np
import pytest
from coasts import draw, river_at
from support import tiny_ocean, write_config, write_netcdf

from hdplugin import Plugin, commands

both_kinds = pytest.mark.parametrize("kind", ["hd", "ldd"])

# A lies at the head of an inlet that the ocean lacks. The sea to the east is nearer, but behind land.
INLET = """
    ~~~#############~~~
    ~~~#############~~~
    ~~~#############~~~
    ~~~--------A####~~~
    ~~~#############~~~
    ~~~############B~~~
    ~~~#############~~~
"""


@both_kinds
@pytest.mark.parametrize("west", [0, 179.6, -180.45, 359.65])
def test_a_river_follows_its_inlet_and_not_the_straight_line(tmp_path, kind, west):
    coast = draw(tmp_path, INLET, 0.05, kind=kind, west=west)
    assert coast.rivers() == {"A": ("moved", (3, 2)), "B": ("linked", (5, 16))}
    assert coast.rivers(search="great_circle") == {"A": ("misplaced", (3, 16)), "B": ("linked", (5, 16))}


def test_the_radius_is_measured_along_the_way(tmp_path):
    coast = draw(tmp_path, INLET, 0.05)  # 50 km by water, and 28 km in a straight line
    assert coast.rivers(search_radius_km=51)["A"] == ("moved", (3, 2))
    assert coast.rivers(search_radius_km=49)["A"] == ("beyond radius", None)


@both_kinds
def test_a_river_of_a_sea_that_the_ocean_leaves_out_is_left_out(tmp_path, kind):
    coast = draw(tmp_path, "----#########~~~~ " * 3 + "---A########B~~~~ " + "----#########~~~~ " * 3, kind=kind)
    assert coast.rivers() == {"A": ("another sea", None), "B": ("linked", (3, 13))}


@both_kinds
def test_a_closed_sea_drains_through_a_strait_that_the_network_lacks(tmp_path, kind):
    picture = """
        ################~~~
        ##------------##~~~
        #A------------##~~~
        ##------------##~~~
        ###############B~~~
    """
    status, (_, column) = draw(tmp_path, picture, kind=kind).rivers()["A"]
    assert (status, column) == ("from another sea", 16)


POND = """
    ~~~~~~#####
    ~~~~~~#####
    ~~~~~~--~A#
    ~~~~~~#####
    ~~~~~~#####
"""


@both_kinds
def test_a_pond_takes_no_water(tmp_path, kind):
    coast = draw(tmp_path, POND, kind=kind)
    assert coast.rivers() == {"A": ("moved", (2, 5))}
    assert coast.rivers(search="great_circle") == {"A": ("misplaced", (2, 8))}


def test_a_river_that_has_only_a_pond_is_warned_of(tmp_path, caplog):
    coast = draw(tmp_path, "~" * 9 + "B" + "#" * 14 + " " + ("~" * 9 + "#" * 15 + " ") * 4 + "~" * 9 + "#" * 12 + "~A#")
    flows = {"A": 100, "B": 100}
    assert "drops 50.0 % of its rivers" in commands.check(coast.config(flows)).text
    assert "its sea is a closed pond in the ocean, which takes rivers only with ocean.min_sea_cells: 1" in caplog.text
    assert coast.rivers()["A"] == ("pond", None)
    assert coast.rivers(min_sea_cells=1)["A"] == ("linked", (5, 21))


def test_a_stated_size_of_sea_replaces_the_rule_for_ponds(tmp_path):
    assert draw(tmp_path, POND).rivers(min_sea_cells=1) == {"A": ("linked", (2, 8))}


def test_a_small_closed_sea_is_no_pond(tmp_path):
    land = ["#######", "##~~~##", "##~~~##", "##~~~A#", "#######", "#######", "#######"]  # nine cells of 111 km
    picture = " ".join("~" * 20 + row for row in land)
    assert draw(tmp_path, picture, degrees=1.0).rivers() == {"A": ("linked", (3, 24))}


@both_kinds
def test_an_island_that_the_ocean_lacks_keeps_its_river(tmp_path, kind):
    picture = """
        ~~~~~~~~~~~~~##
        ~~~++~~~~~~~~##
        ~~~+a~~~~~~~~##
        ~~~~~~~~~~~~~B#
        ~~~~~~~~~~~~~##
    """
    assert draw(tmp_path, picture, kind=kind).rivers() == {"a": ("moved", (2, 4)), "B": ("linked", (3, 12))}


@both_kinds
def test_beyond_the_edge_only_the_rivers_of_the_oceans_own_sea_are_linked(tmp_path, kind):
    picture = """
        --C#######A####
        ---#######-####
        ~~~#######~####
        ~~~#######~####
        ~~~~~~~~~~~~###
        ~~~~~~~~~~~~B##
    """
    rivers = draw(tmp_path, picture, degrees=0.05, kind=kind, ocean_part=np.s_[2:, :]).rivers()
    assert rivers["A"] == ("linked", (2, 10))  # a closed edge cuts off the head of its inlet
    assert rivers["C"] == ("outside", None)  # it lies beyond an open boundary


def test_two_outlets_of_a_coarse_network_are_an_isthmus_and_no_strait(tmp_path):
    picture = """
        ~~~#########
        ~~~B#A######
        ~~~CD-######
        ~~~EF-######
        ~~~GH-######
        ~~~IJ-######
        ~~~KL-######
        ~~~~~~~~~~~~
        ~~~~~~~~~~~~
    """
    rivers = draw(tmp_path, picture, degrees=0.5, kind="ldd").rivers(search_radius_km=500)
    assert rivers["A"] == ("from another sea", (7, 5))
    assert rivers["C"] == ("linked", (2, 2))


def test_a_mouth_that_opens_only_to_the_open_ocean_is_reached(tmp_path):
    """The island lies in the coastal row of a coarse ocean, whose second row begins at its eastern shore."""
    sea_row, island_row = "#" * 20 + "~" * 120, "#" * 20 + "~" * 26 + "+" * 10 + "~" * 84
    rows = [sea_row] * 42 + [island_row] * 42 + [sea_row] * 42
    rows[63] = island_row[:55] + "a" + island_row[56:]
    coast = draw(tmp_path, " ".join(rows), degrees=0.05, kind="ldd")
    tiny_ocean(tmp_path, np.tile(np.arange(7) > 0, (7, 1)), np.arange(-0.1, 12, 2), np.arange(-6, 7, 2))
    river = river_at(commands.check(coast.config()).rivers, *coast.place("a"))
    assert (river["status"], river["target_lon"], river["target_lat"]) == ("linked", pytest.approx(1.9), 0)


def globe(folder, gulf):
    """A continent astride the date line, with a `gulf` of so many cells of 222 km that the ocean lacks."""
    rows = ["#" * 20 + "~" * 140 + "#" * 20] * 61
    rows[30] = ("#" * 160 + "-" * gulf + "A").ljust(200, "#")
    rows[30] = rows[30][180:] + "~" * 140 + rows[30][160:180]
    rows[0] = rows[0].replace("#~", "B~")
    return draw(folder, " ".join(rows), degrees=2.0, west=-179)


def test_on_a_globe_a_way_has_no_limit_and_crosses_the_date_line(tmp_path):
    coast = globe(tmp_path, gulf=30)
    assert coast.mouths["A"] == (30, 10)
    assert coast.rivers()["A"] == ("from another sea", (30, 159))
    assert coast.rivers(search_radius_km=3000)["A"] == ("another sea", None)


def test_a_mesh_has_its_ways_too(tmp_path):
    coast = draw(tmp_path, INLET, 0.05)
    lon, lat = np.meshgrid(coast.network.lon, coast.network.lat)
    wet = (lon < 0.125) | (lon > 0.775)
    corners = 0.025 * np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])
    write_netcdf(
        tmp_path / "ocean.nc",
        lon=("cell", lon[wet], {"units": "degrees_east", "bounds": "lon_bnds"}),
        lat=("cell", lat[wet], {"units": "degrees_north", "bounds": "lat_bnds"}),
        lon_bnds=("cell corner", (lon[wet][:, None] + corners[0]).round(6)),
        lat_bnds=("cell corner", (lat[wet][:, None] + corners[1]).round(6)),
        mask=("cell", np.ones(wet.sum(), np.int8)),
    )
    assert coast.rivers() == {"A": ("moved", (3, 2)), "B": ("linked", (5, 16))}


def test_a_list_of_mouths_is_spared_ponds_islands_and_the_edge(tmp_path):
    sea = np.tile(np.arange(16) < 10, (9, 1))
    sea[4, 13] = True
    tiny_ocean(tmp_path, sea, 0.1 * np.arange(16), 0.1 * np.arange(9))
    mouths = "name,lon,lat\npond,1.4,0.4\nisland,0.3,0.4\nedge,0.9,0.84\nfar beyond,0.9,1.3\n"
    (tmp_path / "mouths.csv").write_text(mouths)
    config = write_config(tmp_path, enabled=False, river={"network": "mouths.csv"}, ocean={"grid": "ocean.nc"})
    inflow = Plugin.from_config(config).step([1, 10, 100, 1000])
    assert {tuple(cell): inflow[*cell] for cell in np.argwhere(inflow).tolist()} == {(4, 9): 1, (4, 3): 10, (8, 9): 100}
