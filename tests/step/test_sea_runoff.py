"""Runoff on the river model's sea cells is delivered uncorrected, or told of."""

import shutil

import numpy as np
import pytest
from step.test_parallel import assert_like_serial
from support import expected, read, synthetic, synthetic_config
from synthetic_hd import fringe

from hdplugin import HdPluginError, Plugin, commands
from hdplugin.demo.files import write_discharge, write_fields
from hdplugin.rivers.network.river_network import RiverNetwork
from hdplugin.step import sea_watch


@pytest.fixture
def network(tmp_path):
    path = shutil.copyfile(synthetic("hdpara.nc"), tmp_path / "hdpara.nc")
    return RiverNetwork(path, *(read(path, name) for name in ("lon", "lat", "FDIR")))


def mark(network):
    write_fields(network.path.with_name("hd_receive.nc"), network, {"hd_receive_mask": 1.0 * fringe(network.fdir)})


def config(network, river=(), ocean=(), **sections):
    ocean = {"grid": synthetic("ocean_mask.nc")} | dict(ocean)
    return synthetic_config(network.path.parent, river={"network": network.path} | dict(river), ocean=ocean, **sections)


def flows(network, each=0.5):
    return expected("water_to_ocean")[:3] + each * fringe(network.fdir)


def stepped(path, fields):
    with Plugin.from_config(path) as plugin:
        return np.array([plugin.step(field) for field in fields]), plugin.budget()


@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"ocean": {"grid": None}},
        {"ocean": {"mapping": None, "max_flux": 2e-4, "min_sea_cells": 50}},
        {"river": {"sinks": "to_mouths"}},
        {"correction": {"balance": "global"}},
    ],
)
def test_the_ocean_gets_just_that_much_more(network, sections):
    before, plain = stepped(config(network, **sections), flows(network, 0))
    mark(network)
    inflow, budget = stepped(config(network, **sections), flows(network))
    sea = 3 * 0.5 * fringe(network.fdir).sum()
    assert (budget.sea, budget.raw - plain.raw, budget.added) == pytest.approx((sea, sea, plain.added), abs=1e-8)
    lost = budget.unlinked - plain.unlinked  # outside the ocean's grid
    assert 0 <= round(lost, 8) < 0.05 * sea
    assert (inflow - before).sum() == pytest.approx(sea - lost, rel=1e-11)
    assert budget.delivered == pytest.approx(inflow.sum(), rel=1e-13)


def test_it_enters_where_it_falls(network):
    field = np.where(network.fdir == -1, np.nan, 0.0)  # as hosts mask their sea
    lon, lat, sea = (read(synthetic("ocean_mask.nc"), name) for name in ("lon", "lat", "mask"))
    field.flat[network.cell_at(lon[11, 11], lat[11, 11])] = 7.0
    assert sea[10:13, 10:13].all()
    inflow = stepped(config(network, {"sea_runoff": "all"}), [field])[0][0]
    assert inflow[11, 11] == inflow.sum() == 7.0


def test_ranks_and_a_replay_give_the_same_bits(tmp_path, network):
    mark(network)
    fields = flows(network)
    write_discharge(tmp_path / "run.nc", network, fields, datatype="f8")
    path = config(network, replay={"input": "run.nc", "output": "out.nc", "precision": "float64"})
    inflow = assert_like_serial(tmp_path, 3, fields, [path])
    assert read(commands.replay(path).files[0], "discharge_on_ocean").tobytes() == inflow.tobytes()


def report_of(network, route, fields, **river):
    """The text of the budget."""
    path = config(network, river, replay={"input": "run.nc", "output": "out.nc"})
    if route in ("replay", "check"):
        write_discharge(path.with_name("run.nc"), network, fields)
        return str(getattr(commands, route)(path))
    with Plugin.from_config(path) as plugin:
        for field in fields:
            getattr(plugin, route)(field)
    return str(plugin.budget())


@pytest.mark.parametrize("route", ["step", "correct", "remap", "replay", "check"])
def test_one_pulse_on_other_sea_cells_is_told_of_once_and_the_advice_holds(network, caplog, route):
    cells, fields = fringe(network.fdir).sum(), np.array([flows(network, 0)[0]] * 40)
    fields[:, network.fdir == -1] = 0.0
    fields[37] += 40 * fringe(network.fdir)
    text = report_of(network, route, fields)
    assert f"{cells} m3/s in the mean" in text and f"arrive on {cells} sea cells" in text and "samples" not in text
    assert caplog.text.count(f"arrive on {cells} sea cells") == 1
    caplog.clear()
    assert "arrive on" not in report_of(network, route, fields, sea_runoff="all") + caplog.text


@pytest.mark.parametrize("route, sampled", [("step", True), ("replay", True), ("correct", False)])
def test_a_large_sea_is_sampled_unless_the_call_reads_it_anyway(network, monkeypatch, route, sampled):
    monkeypatch.setattr(sea_watch, "FEW_CELLS", 0)
    monkeypatch.setattr(sea_watch, "FEW_VALUES", 0)
    field = np.where(network.fdir == -1, fringe(network.fdir), flows(network)[0])
    text = report_of(network, route, np.array([field] * 110))
    assert f"{fringe(network.fdir).sum()} m3/s in the mean" in text and ("of samples" in text) == sampled


def test_in_deep_chunks_only_check_looks_at_the_sea(tmp_path, network, monkeypatch):
    monkeypatch.setattr(sea_watch, "CHEAP", 0)
    monkeypatch.setattr(sea_watch, "FEW_VALUES", 0)
    write_discharge(tmp_path / "run.nc", network, [flows(network)[0]] * 20, chunksizes=(20, *network.shape))
    path = config(network, replay={"input": "run.nc", "output": "out.nc"})
    assert "only `hdplugin check` looks" in str(commands.replay(path))
    assert f"arrive on {fringe(network.fdir).sum()} sea cells" in str(commands.check(path))


def test_a_trickle_is_only_noted(network, caplog, capsys):
    stepped(config(network), flows(network, 1e-4))
    assert capsys.readouterr().err.count("hdplugin: note:") == 1 and "sea cells" not in caplog.text


def test_a_restart_from_before_the_mask_opens(network):
    first = stepped(config(network, run={"restart_out": "old.nc"}), flows(network, 0))[1]
    mark(network)
    alone, both = (stepped(config(network, run=run), flows(network))[1] for run in ({}, {"restart_in": "old.nc"}))
    assert (both.steps, both.sea) == (6, alone.sea)
    assert both.delivered == pytest.approx(first.delivered + alone.delivered, rel=1e-13)


@pytest.mark.parametrize("files", ["ibc_type=2, dn_bcpara=hdplugin.yaml, coupling_file=hdplugin.yaml", ""])
@pytest.mark.parametrize("switch, marked", [(2, True), (2, False), (0, True)])
def test_a_replay_of_hds_namelist_follows_its_switch(tmp_path, network, files, switch, marked):
    if marked:
        mark(network)
    config(network)
    shutil.copyfile(synthetic("hdcouple.nc"), tmp_path / "hdcouple.nc")
    fields = np.where(network.fdir == -1, 0.5 * fringe(network.fdir), flows(network))
    write_discharge(tmp_path / "hd_2000-01-02_hd_meanflow.nc", network, fields)
    (tmp_path / "namelist.hd").write_text(f"&HD_CTL year1=2000, coupling_type=2, icpl_mask_tohd={switch} {files} /\n")
    assert commands.replay(tmp_path / "namelist.hd").budget.sea == (switch == 2) * 1.5 * fringe(network.fdir).sum()


def test_a_mask_without_effect_or_on_another_grid_is_refused(network):
    mark(network)
    with pytest.raises(HdPluginError, match="sea_mask has no effect"):
        Plugin.from_config(config(network, {"sea_mask": "hd_receive.nc", "sea_runoff": "drop"}))
    with pytest.raises(HdPluginError, match=r"ocean_mask.nc: no variable hd_receive_mask"):
        Plugin.from_config(config(network, {"sea_mask": synthetic("ocean_mask.nc")}))
