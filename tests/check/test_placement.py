"""What check says of where rivers enter, and whether its advice can be followed."""

import re

import numpy as np
import pytest
import yaml
from coasts import draw

from hdplugin import HdPluginError, Plugin, commands

# The ocean lacks the western sea, which joins the eastern one in the north.
TWO_SEAS = """
    ------------~~~~
    ---A########~~~~
    ----#######B~~~~
    ----########~~~~
    ----########~~~~
    ----########~~~~
"""


def test_links_are_ranked_by_water_times_distance(tmp_path):
    coast = draw(tmp_path, "~~~A##### ~~~###### ~~~--B### ~~~###### ~~~----C#", degrees=0.05)
    text = commands.check(coast.config({"A": 100, "B": 50, "C": 10})).text
    listed = text.split("links, by mean flow times distance:\n")[1].splitlines()[:3]
    assert [line.split()[:3] for line in listed] == [
        ["50", "m3/s", "16.7"],
        ["100", "m3/s", "5.6"],
        ["10", "m3/s", "27.8"],
    ]


def test_rivers_of_a_sea_that_the_ocean_leaves_out_are_named(tmp_path, caplog):
    coast = draw(tmp_path, TWO_SEAS)
    flows = {"A": 1000, "B": 300}
    text = commands.check(coast.config(flows)).text
    assert re.search(r"come from a sea which the ocean leaves out: 1 with 1,000 m3/s.*\n.*lon 0\.300, lat 0\.200", text)
    assert "takes in rivers of another sea" in text
    (warning,) = caplog.messages
    assert "76.9 % of the water" in warning

    caplog.clear()
    confirmed = yaml.safe_load(re.search(r"add (\{.*?\}) to", warning)[1])
    assert commands.check(coast.config(flows, overrides=[confirmed])).text.endswith("The set-up is valid.")
    assert caplog.messages == []


INLET = "~~~#############~~~ " * 3 + "~~~--------A####~~~ " + "~~~############B~~~ "


@pytest.mark.parametrize("search", ["great_circle", "hd"])
def test_the_other_searches_are_told_where_water_would_lead(tmp_path, search):
    coast = draw(tmp_path, INLET, degrees=0.05)
    text = commands.check(coast.config(search=search)).text
    listed = text.split("rivers that ocean.search: water would place elsewhere: 1 ")[1]
    override = yaml.safe_load(re.search(r"\{.*\}", listed)[0])
    assert coast.rivers(search=search, overrides=[override])["A"] == ("overridden", (3, 2))


def test_an_offered_override_stays_in_the_rivers_own_sea(tmp_path, caplog):
    coast = draw(tmp_path, INLET, degrees=0.05)
    flows = {"A": 1000, "B": 1}
    commands.check(coast.config(flows, search_radius_km=40))  # the other sea lies within that
    (warning,) = caplog.messages
    override = yaml.safe_load(re.search(r"add (\{.*?\}) to", warning)[1])
    assert coast.rivers(search_radius_km=40, overrides=[override])["A"] == ("overridden", (3, 2))
    radius = int(re.search(r"set ocean\.search_radius_km to (\d+)", warning)[1])
    assert coast.rivers(search_radius_km=radius)["A"] == ("moved", (3, 2))


def test_water_contradicts_a_mapping_that_another_search_made(tmp_path):
    coast = draw(tmp_path, INLET, degrees=0.05)
    commands.map(coast.config(search="great_circle"), tmp_path / "weights.nc")
    assert coast.rivers(mapping="weights.nc")["A"] == ("misplaced", (3, 16))  # it means what it meant
    with pytest.raises(HdPluginError, match=r"ocean\.search is water, but .* Leave out ocean\.search to keep them"):
        Plugin.from_config(coast.config(mapping="weights.nc", search="water"))


RIVER = "~~~######## " * 2 + "~~~A####### " + "~~~######## " * 2


def test_discharge_that_ends_short_of_any_mouth_is_noticed(tmp_path, caplog):
    coast = draw(tmp_path, RIVER)
    other_version = {"A": 80, (2, 9): 4000, (2, 8): 4500, (2, 7): 4800, (1, 6): 5000}
    assert "reads discharge that does not follow the network" in commands.check(coast.config(other_version)).text
    (warning,) = caplog.messages
    assert "about 5,000 m3/s, 98.4 % of the water, ends short of any mouth" in warning


def test_discharge_that_follows_the_network_is_not(tmp_path, caplog):
    coast = draw(tmp_path, RIVER)
    cell, flows = 2 * 11 + 10, {}
    while cell >= 0:  # an irrigated river, which loses a third in each cell
        flows[divmod(cell, 11)] = 5000 * (2 / 3) ** len(flows)
        cell = int(coast.network.downstream(np.array([cell]))[0])
    assert commands.check(coast.config(flows)).text.endswith("The set-up is valid.")
    assert caplog.messages == []
