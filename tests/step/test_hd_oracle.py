"""Against what the real HD model computed."""

import netCDF4
import numpy as np
import pytest
from support import hd_config, hdplugin, read, reference

from hdplugin import Plugin
from hdplugin.correction.methods.mean import MeanCorrection
from hdplugin.correction.methods.three_quantile import ThreeQuantileCorrection


def oracle(name):
    return read(reference("hd/step_fields_f64.nc"), name)


def same_bits(one, other):
    return one.shape == other.shape and one.tobytes() == other.tobytes()


def test_kernel_cases_match_to_the_bit(each_kernel):
    path = reference("hd/kernel_cases.nc")
    flow, mean = read(path, "q"), read(path, "Factor_Mean")
    names = ("Factor_Low", "Factor_Mid", "Factor_High", "Perc_Low", "Perc_High")
    parameters = [read(path, name) for name in names]
    assert len(flow) == 3968
    for correction, key, expected in (
        (MeanCorrection(mean), mean, "out_type1"),
        (ThreeQuantileCorrection(*parameters), parameters[1], "out_type2"),
    ):
        sites = np.where(np.abs(key + 9999) <= 1e-10, -1, np.arange(len(flow)))
        assert same_bits(correction._take(sites).apply(flow), read(path, expected))


@pytest.mark.parametrize(("method", "number"), [("none", 0), ("mean", 1), ("three_quantile", 2)])
def test_fields_match_to_the_bit(tmp_path, each_kernel, method, number):
    raw = oracle("water_to_ocean")
    with Plugin.from_config(hd_config(tmp_path, method)) as plugin:
        assert plugin.kernel == each_kernel
        assert same_bits(np.array([plugin.step(field) for field in raw]), oracle(f"ocean_type{number}"))
        corrected = np.array([plugin.correct(field) for field in raw])
        assert same_bits(corrected, oracle(f"bc_type{number}") if number else raw)
        assert same_bits(np.array([plugin.remap(field) for field in corrected]), oracle(f"ocean_type{number}"))


def test_enabled_false_still_remaps(tmp_path):
    config = hd_config(tmp_path, enabled=False, correction={"factors": "not_there.nc"})
    with Plugin.from_config(config) as plugin:
        assert same_bits(plugin.step(oracle("water_to_ocean")[0]), oracle("ocean_type0")[0])


@pytest.mark.parametrize(("sinks", "number"), [("to_mouths", 1), ("to_sea", 2)])
def test_sink_modes(tmp_path, each_kernel, sinks, number):
    with Plugin.from_config(hd_config(tmp_path, river={"sinks": sinks})) as plugin:
        inflow = np.array([plugin.step(field) for field in oracle("water_to_ocean")])
        budget = plugin.budget()
    expected = oracle(f"ocean_type2_sinks{number}")
    np.testing.assert_allclose(inflow, expected, rtol=1e-12, atol=0)
    assert budget.delivered == pytest.approx(expected.sum(), rel=1e-12)
    assert budget.raw + budget.added == pytest.approx(budget.delivered + budget.unlinked, rel=1e-12)


@pytest.mark.parametrize(("radius", "name"), [(20, "hdcouple.nc"), (200, "hdcouple_r200.nc")])
def test_coupling_files_match_cell_for_cell(tmp_path, radius, name):
    ocean = {"mapping": None, "grid": reference("hd/ocean_mask.nc"), "search": "hd", "search_radius_km": radius}
    done = hdplugin("map", hd_config(tmp_path, ocean=ocean), "--output", tmp_path / name, "--format", "hd")
    assert done.returncode == 0, done.stderr
    with netCDF4.Dataset(reference("hd") / name) as theirs, netCDF4.Dataset(tmp_path / name) as ours:
        assert ours.data_model.startswith("NETCDF3")
        for variable in theirs.variables.values():
            assert (ours[variable.name].dimensions, ours[variable.name].dtype) == (variable.dimensions, variable.dtype)
    for variable in ("FMOU_HD_TO_NEMO", "INDEXX", "INDEXY", "FMOU_HD_ON_NEMO", "olon", "olat"):
        np.testing.assert_array_equal(read(tmp_path / name, variable), read(reference("hd") / name, variable))
