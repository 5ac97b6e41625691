"""The commands from Python, and dicts in place of configuration files."""

import datetime
import resource
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from replays import TARGET, Case
from support import ROOT, assert_refused, hdplugin, read, reference, write_config, write_netcdf

from hdplugin import HdPluginError, Plugin, commands
from hdplugin.cli import main
from hdplugin.config import load_config
from hdplugin.files.text import read_text


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = Case(tmp_path)
    case.discharge([20.0, 30.0])
    return case


@pytest.mark.parametrize("name", ["check", "replay"])
def test_a_path_and_a_dict_print_as_the_command_does(case, capsys, name):
    path = case.config({"method": "mean"})
    assert main([name, str(path)]) == 0
    printed = capsys.readouterr().out
    for config in (path, str(path), yaml.safe_load(path.read_text())):
        result = getattr(commands, name)(config)
        assert f"{result}\n" == f"{result!r}\n" == printed
    assert capsys.readouterr().out == ""


def test_a_replay_returns_its_files_and_budget(case):
    result = commands.replay(yaml.safe_load(case.config({"method": "mean"}).read_text()))
    assert result.files == (case.folder / "inflow.nc",)
    assert read(result.files[0], "discharge_on_ocean")[:, *TARGET].tolist() == [40, 60]
    assert result.budget.delivered == 200


def test_map_and_the_plugin_take_a_dict(case):
    config = {"enabled": False, "river": {"network": Path("network.nc")}, "ocean": {"grid": "ocean.nc"}}
    (weights,) = commands.map(config, "weights.nc").files
    plugin = Plugin.from_config(config | {"ocean": {"mapping": weights}})
    assert plugin.step(np.full((2, 3), 7.0))[TARGET] == 7
    with pytest.raises(HdPluginError, match="Choose one of: hd, scrip"):
        commands.map(config, "weights.nc", format="grib")


def test_the_demo_fits_evaluates_and_adjusts_from_dicts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "."]) == 0
    config = yaml.safe_load(Path("hdplugin.yaml").read_text())
    upstream = yaml.safe_load((ROOT / "configs" / "adjust_monthly_scaling.yaml").read_text().replace("../demo/", ""))
    results = [commands.fit(config), commands.evaluate(config), commands.adjust(upstream)]
    for result in results:
        assert all(path.is_file() for path in result.files)
        assert result.files[0].name in str(result)


@pytest.mark.parametrize(
    "words", [["--plot", "CONFIG"], ["CONFIG", "--plot"], ["--plot", "hdplugin_map.png", "CONFIG"]]
)
def test_plot_goes_before_or_after_the_configuration(case, words):
    path = case.config()
    text = path.read_text()
    assert main(["check", *(str(path) if word == "CONFIG" else word for word in words)]) == 0
    assert (case.folder / "hdplugin_map.png").read_bytes().startswith(b"\x89PNG")
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"correction": {"metod": "mean"}}, "correction.metod"),
        ({"correction": {"method": "median"}}, "correction.method"),
        ({"correction": {"smoothing": 2}}, "correction.smoothing"),
        ({"correction": {"smoothing": float("nan")}}, "correction.smoothing"),
        ({"correction": {"smoothing": [0.1, 0.2]}}, "correction.smoothing"),
        ({"correction": {"factors": "a.nc", "periods": [{"factors": "b.nc"}]}}, "correction"),
        ({"river": {}}, "river"),
        ({"river": "hdpara.nc"}, "river"),
        ({"run": {"budget_every": 1.5}}, "run.budget_every"),
    ],
)
def test_a_dict_gets_the_message_of_a_file_with_the_key_for_the_line(tmp_path, settings, key):
    messages = []
    for source in (write_config(tmp_path, **settings), settings):
        with pytest.raises(HdPluginError) as caught:
            commands.check(source)
        messages.append(str(caught.value).replace("'.nan'", "'nan'").split(": ", 1))
    assert messages[1] == [f"configuration, key {key}", messages[0][1]]


@pytest.mark.parametrize(
    "day", ["2001-02-03", datetime.date(2001, 2, 3), datetime.datetime(2001, 2, 3), np.datetime64("2001-02-03", "ns")]
)
def test_a_dict_may_hold_python_values(case, day):
    period = {"factors": Path("factors.nc"), "start": day, "end": None}
    config = load_config(
        {
            "correction": {"periods": (period,), "smoothing": np.float64(0.1), "monotone": np.True_},
            "replay": {"input": Path().glob("flow*.nc"), "output": "inflow.nc"},
        }
    )
    assert config.correction.periods[0].days[0] == 20010203
    assert (config.correction.smoothing, config.correction.monotone) == (0.1, True)
    assert config.replay.input.expand() == [case.folder / "flow.nc"]


def test_a_dict_that_holds_itself_is_refused():
    config = {}
    config["river"] = config
    with pytest.raises(HdPluginError, match="beyond the limits of 20 levels"):
        commands.check(config)


def test_a_replay_of_hds_own_output_gives_hds_ocean_field(tmp_path):
    hd = reference("hd")
    result = commands.replay(
        {
            "river": {"network": hd / "hdpara.nc"},
            "correction": {"factors": hd / "bias_correction_parameter.nc"},
            "ocean": {"mapping": hd / "hdcouple.nc"},
            "replay": {"input": hd / "hd_meanflow.nc", "output": tmp_path / "inflow.nc"},
        }
    )
    expected = read(hd / "step_fields_f64.nc", "ocean_type2")
    np.testing.assert_allclose(read(result.files[0], "discharge_on_ocean"), expected, rtol=2e-6)


@pytest.mark.parametrize(
    "data",
    [
        xr.Dataset({"dis": (("time", "y", "x"), np.ones((365, 50, 50)))}),
        xr.DataArray(np.ones((365, 50, 50))),
        xr.DataArray(np.ones((3, 2))),
        pd.DataFrame({"flow": [1.0, 2.0]}),
        pd.Series([1.0, 2.0]),
    ],
)
def test_data_in_place_of_a_path_are_refused_with_the_remedy(tmp_path, monkeypatch, data):
    monkeypatch.chdir(tmp_path)
    for config in ({"replay": {"input": data, "output": "a.nc"}}, {"river": {"network": data}}, data):
        with pytest.raises(HdPluginError, match=r"in memory, but hdplugin reads files\. Save it"):
            commands.check(config)
    for command in (commands.show, commands.init):
        with pytest.raises(HdPluginError, match="in memory"):
            command(data)


def test_small_arrays_of_xarray_still_serve_as_numbers():
    settings = {"simulated": "a", "observed": "b", "factor_limits": xr.DataArray([0.5, 2]), "donors": xr.DataArray(3)}
    fit = load_config({"fit": settings}).fit
    assert (fit.factor_limits, fit.donors) == ((0.5, 2), 3)


def test_running_out_of_memory_is_a_message_that_names_the_file(case):
    path = case.config()
    lon, lat = np.linspace(0, 40, 20_000), np.linspace(60, 30, 14_500)
    write_netcdf(case.folder / "ocean.nc", lon=("lon", lon), lat=("lat", lat))
    with netCDF4.Dataset(case.folder / "ocean.nc", "a") as dataset:
        dataset.createVariable("mask", "u1", ("lat", "lon"), zlib=True)
    done = hdplugin("check", path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)))
    assert_refused(done, "ocean.nc: out of memory")


def test_a_small_text_needs_little_memory_whatever_the_limit(tmp_path):
    (tmp_path / "small.txt").write_text("4 nodes")
    assert read_text(tmp_path / "small.txt", max_bytes=2**60) == "4 nodes"
