"""What check, the start-up summary and the replay say of rivers that do not arrive."""

import re

import numpy as np
import pytest
import yaml
from support import tiny_network, tiny_ocean, write_config

from hdplugin import commands
from hdplugin.config import load_config
from hdplugin.demo.files import write_discharge
from hdplugin.step.setup import read_setup

LON, LAT = 0.5 * np.arange(20), 2.5 - 0.5 * np.arange(10)  # cells of 56 km; the ocean ends at the equator
LINKED, NEAR_SINK, FAR_SINK, FAR_MOUTH, OUTSIDE = (1, 2), (2, 4), (3, 15), (4, 12), (8, 2)


def case(folder, flows=None, **ocean):
    """Five rivers flow west from column 19, or from column 9 for the linked one. Rows count as in the network."""
    fdir = np.full((10, 20), -1)
    for (row, column), code in ((LINKED, 0), (NEAR_SINK, 5), (FAR_SINK, 5), (FAR_MOUTH, 0), (OUTSIDE, 0)):
        fdir[row, column], fdir[row, column + 1 : 10 if (row, column) == LINKED else 20] = code, 4
    network = tiny_network(folder, fdir, LON, LAT)
    grid = tiny_ocean(folder, np.broadcast_to(LON < 1.2, (6, 20)), LON, LAT[:6])
    sections = {"river": {"network": network.path}, "correction": {"method": "none"}, "ocean": {"grid": grid} | ocean}
    if flows:
        field = np.zeros(network.shape)
        field[tuple(np.transpose(list(flows)))] = list(flows.values())
        write_discharge(folder / "flow.nc", network, [field] * 3)
        sections["replay"] = {"input": "flow.nc", "output": "inflow.nc"}
    return write_config(folder, **sections)


def listed(text):
    found = re.findall(r"^ +([\d,.]+ \S+)  the \w+ at lon \S+ lat (\S+): (.*)$", text, re.M)
    return [(size, str(LAT.tolist().index(float(lat))), reason) for size, lat, reason in found]


def test_without_discharge_rivers_are_ranked_by_area(tmp_path):
    config = case(tmp_path)
    for text in (commands.check(config).text, read_setup(load_config(config)).summary()):
        assert listed(text) == [
            ("52,534 km2", "8", "outside the ocean grid"),
            ("49,444 km2", "2", "a sink, 111 km from the ocean's coast"),
            ("21,638 km2", "4", "no target within ocean.search_radius_km (200), 556 km from the ocean's coast"),
            ("15,454 km2", "3", "a sink, 723 km from the ocean's coast"),
        ]


def test_with_discharge_they_are_ranked_by_flow(tmp_path):
    config = case(tmp_path, {LINKED: 1000, NEAR_SINK: 20, FAR_SINK: 3000, FAR_MOUTH: 400})
    for text in (commands.check(config).text, commands.replay(config).text):
        assert [each[:2] for each in listed(text)] == [("3,000 m3/s", "3"), ("400 m3/s", "4"), ("20 m3/s", "2")]


def test_all_lists_dry_rivers_too(tmp_path):
    found = listed(commands.check(case(tmp_path, {LINKED: 1000, FAR_MOUTH: 400}), all=True).text)
    assert [each[:2] for each in found] == [("400 m3/s", "4"), ("0 m3/s", "8"), ("0 m3/s", "2"), ("0 m3/s", "3")]


def test_losses_far_from_the_coast_or_beyond_an_open_boundary_are_valid(tmp_path, caplog):
    config = case(tmp_path, {LINKED: 1000, NEAR_SINK: 20, FAR_SINK: 3000, FAR_MOUTH: 400, OUTSIDE: 9000})
    assert commands.check(config).text.endswith("The set-up is valid.")
    assert "not delivered" not in caplog.text


@pytest.mark.parametrize("command", [commands.check, commands.replay])
def test_a_large_loss_at_the_coast_comes_with_advice_that_works(tmp_path, caplog, command):
    flows = {LINKED: 100, NEAR_SINK: 300}
    assert "is valid" not in command(case(tmp_path, flows)).text
    assert "75.0 % of the water near the ocean's coast (300 m3/s) is not delivered" in caplog.text
    assert "first 300 m3/s at the sink at lon 2.000, lat 1.500" in caplog.text
    override = yaml.safe_load(re.search(r"\{mouth.*?\}", caplog.text)[0])
    assert commands.replay(case(tmp_path, flows, overrides=[override])).budget.delivered == 3 * 400
    text = commands.check(case(tmp_path, flows, overrides=[{"mouth": override["mouth"], "unlinked": True}])).text
    assert listed(text) == [("300 m3/s", "2", "left out by an override")] and text.endswith("is valid.")


def test_a_mouth_within_twice_the_search_radius_is_near_the_coast(tmp_path, caplog):
    config = case(tmp_path, {LINKED: 100, FAR_MOUTH: 100}, search_radius_km=300)
    assert commands.check(config).text.endswith("drops 50.0 % of its rivers near its own coast. See the warnings.")
    radius = int(re.search(r"set ocean.search_radius_km to (\d+)", caplog.text)[1])
    assert commands.replay(case(tmp_path, {LINKED: 100, FAR_MOUTH: 100}, search_radius_km=radius)).budget.unlinked == 0
