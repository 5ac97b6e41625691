"""The warning about a river that replaces its cell's water too fast, and its advice."""

import re

import netCDF4
import numpy as np
import pytest
from coasts import draw

from hdplugin import commands

OPEN_COAST = " ".join(["~" * 30 + "##"] * 20 + ["~" * 30 + "A#"] + ["~" * 30 + "##"] * 20)


def coast_with(folder, picture=OPEN_COAST, **depths):
    """Cells of 1.1 km, with ROMS's `h` or NEMO's `e3t_0` in metres."""
    coast = draw(folder, picture, degrees=0.01)
    with netCDF4.Dataset(folder / "ocean.nc", "a") as dataset:
        for name, metres in depths.items():
            dataset.createVariable(name, "f8", ("y", "x"))[:] = np.full(coast.network.shape, metres)
    return coast


def warnings_of(command, config, caplog):
    caplog.clear()
    command(config)
    return [message for message in caplog.messages if "renews" in message]


@pytest.mark.parametrize("command", [commands.check, commands.replay])
@pytest.mark.parametrize(
    ("depths", "flow", "told"),
    [
        ({"e3t_0": 0.5, "h": 100}, 6500, r"renews the top layer \(0\.5 m\) .* in 95 s"),
        ({"h": 3}, 1000, r"renews the whole depth \(3 m\) .* in 3,7\d\d s"),
    ],
)
def test_the_advised_radius_cures_it(tmp_path, caplog, command, depths, flow, told):
    coast = coast_with(tmp_path, **depths)
    (warning,) = warnings_of(command, coast.config({"A": flow}), caplog)
    assert re.search(told, warning)
    radius = float(re.search(r"Set ocean\.spread_radius_km to ([\d.]+)\.$", warning)[1])
    assert radius <= 5
    assert warnings_of(command, coast.config({"A": flow}, spread_radius_km=radius), caplog) == []


def test_in_a_narrow_channel_the_radius_reaches_wider_water(tmp_path, caplog):
    land = ["~" * 30 + "#" * 20] * 20
    coast = coast_with(tmp_path, " ".join([*land, "~" * 48 + "A#", *land]), h=3)
    (warning,) = warnings_of(commands.check, coast.config({"A": 10_000}), caplog)
    radius = float(re.search(r"Set ocean\.spread_radius_km to ([\d.]+)\.$", warning)[1])
    assert radius > 20
    assert warnings_of(commands.check, coast.config({"A": 10_000}, spread_radius_km=radius), caplog) == []


def test_a_cap_that_is_too_high_is_lowered(tmp_path, caplog):
    coast = coast_with(tmp_path, h=3)
    (warning,) = warnings_of(commands.check, coast.config({"A": 5000}, max_flux=2), caplog)
    cap = float(re.search(r"Lower ocean\.max_flux to ([\d.]+)\.$", warning)[1])
    assert warnings_of(commands.check, coast.config({"A": 5000}, max_flux=cap), caplog) == []


@pytest.mark.parametrize("depths", [{"h": 30}, {"e3t_0": 1, "h": 30}, {}])
def test_an_ordinary_river_is_not_warned_of(tmp_path, caplog, depths):
    assert commands.check(coast_with(tmp_path, **depths).config({"A": 500})).text.endswith("The set-up is valid.")
    assert caplog.messages == []
