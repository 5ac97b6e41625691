"""How deep rivers enter, and the peak flux that a replay prints."""

import re
import shlex

import netCDF4
import numpy as np
import pytest
from ocean.runs import namelists
from support import read, reference
from tracers.estuary import AREA, ROWS, Estuary

from hdplugin import HdPluginError
from hdplugin.ocean.models.roms_levels import Levels

STRETCHED = {"Vtransform": 2, "Vstretching": 4, "theta_s": 6, "theta_b": 0, "Tcline": 30}


@pytest.fixture
def sea(tmp_path):
    return Estuary(tmp_path)


def with_depths(sea, depth, **numbers):
    with netCDF4.Dataset(sea.folder / "ocean.nc", "a") as file:
        grid = next(each.dimensions for each in file.variables.values() if each.ndim == 2)
        file.createVariable("h", "f8", grid)[:] = depth
        for name, value in numbers.items():
            file.createVariable(name, "f8")[...] = value


def test_nemo_gets_a_depth_that_it_can_find(sea):
    result = sea.replay({}, {"entry_depth_m": 12}, format="nemo")
    settings = namelists(result)["namsbc_rnf"]
    name, _, variable, _, repeats = settings["sn_dep_rnf"][:5]
    assert settings["ln_rnf_depth"] and repeats and len(settings["cn_dir"] + name) <= 32
    *_, target, link = shlex.split(re.search(r"ln -s .*", str(result))[0])
    assert link == f"{name}.nc"
    expected = np.full((6, 6), -1)
    expected[list(ROWS.values()), 1] = 12
    np.testing.assert_array_equal(read(target, variable), expected)


@pytest.mark.parametrize("floor", [146, 6])
def test_roms_gets_each_levels_share_of_the_top_metres(sea, floor):
    with_depths(sea, floor, **STRETCHED)
    (path,) = sea.replay({}, {"entry_depth_m": 10}, format="roms", levels=10).files
    s = np.linspace(-1, 0, 11)
    heights = floor * (30 * s + floor * (1 - np.cosh(6 * s)) / (np.cosh(6) - 1)) / (30 + floor)
    expected = np.diff(heights.clip(min=-10)) / min(10, floor)
    np.testing.assert_allclose(read(path, "river_Vshape"), np.column_stack([expected] * 3), atol=1e-12)


def test_the_stretching_curve_is_that_which_roms_wrote():
    path = reference("ocean/roms_nordic4km_subset.nc")
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)  # its valid range is not packed like its values, so hdplugin has to compute it
        s, curve, floor = file["s_w"][:][:, None], file["Cs_w"][:][:, None], file["h"][-1, -5:]
        cells = np.arange(file["h"].size)[-5:]
    heights = floor * (30 * s + floor * curve) / (30 + floor)
    shares = Levels(path, cells, len(s) - 1).shares_above(10)
    np.testing.assert_allclose(shares, np.diff(heights.clip(min=-10), axis=0) / 10, atol=1e-3)


def test_roms_needs_its_vertical_coordinate(sea):
    with_depths(sea, 50)
    with pytest.raises(HdPluginError, match=r"has no Vstretching.*history file"):
        sea.replay({}, {"entry_depth_m": 10}, format="roms", levels=10)


@pytest.mark.parametrize(("floor", "told"), [(146, True), (15, False)])
def test_a_deep_entry_is_pointed_out(sea, floor, told):
    with_depths(sea, floor)
    text = str(sea.replay({}, format="roms", levels=10))
    assert ("over 20 m in 3 of their 3 cells, and up to 146 m" in text) == told == ("entry_depth_m" in text)


def test_other_formats_warn_of_a_depth(sea, caplog):
    sea.replay({}, {"entry_depth_m": 10}, format="croco")
    assert "ocean.entry_depth_m has no effect" in caplog.text


@pytest.mark.parametrize(
    ("settings", "variable", "to_flux"),
    [
        ({"format": "croco"}, "Qbar", 1000 / AREA),
        ({"format": "nemo", "calendar": "noleap"}, "sorunoff", 1),
        ({"mean": "monthly"}, "discharge_on_ocean", 1000 / AREA),
    ],
)
def test_the_printed_peak_flux_is_the_files(tmp_path, settings, variable, to_flux):
    sea = Estuary(tmp_path, 12, "2000-02-20")
    sea.series("flow.csv", "m3/s", {"Large": 700 + np.arange(12), "Middle": 1, "Creek": 1})
    result = sea.replay({}, {"spread_radius_km": 25}, **settings)
    printed = float(re.search(r"Peak flux: (\S+)", str(result))[1])
    assert printed == pytest.approx(read(result.files[0], variable).max() * to_flux, rel=6e-4)
