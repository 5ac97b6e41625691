"""The settings for stamps and units act in every command that reads discharge, and are printed."""

import numpy as np
import pytest
from river_files import LAT, LON, NETWORK, write_flow
from support import read, tiny_ocean

from hdplugin import commands
from hdplugin.demo.files import write_fields

SERIES = np.random.default_rng(0).lognormal(4, 1, 800)  # m3/s from 1 January 2024; no day tells of the next


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_fields(tmp_path / "network.nc", NETWORK, {"FDIR": NETWORK.fdir})
    tiny_ocean(tmp_path, NETWORK.fdir <= 0, LON, LAT)
    flow = 1000 * SERIES[:, None, None] * (NETWORK.fdir >= 0)
    write_flow(tmp_path / "q.nc", days=np.arange(1, 801), flow=flow, about={"units": ""})
    days = np.datetime64("2024-01-01") + np.arange(len(SERIES))
    rows = (f"{day},{2 * value}\n" for day, value in zip(days, SERIES, strict=True))
    (tmp_path / "weir.csv").write_text("date,discharge (m3/s)\n" + "".join(rows))
    (tmp_path / "stations.csv").write_text(f"id,lon,lat\nweir,{LON[2]},{LAT[3]}\n")
    return {
        "river": {"network": "network.nc", "stamps": "end", "units": "l/s"},
        "correction": {"method": "mean", "factors": "factors.nc"},
        "ocean": {"grid": "ocean.nc"},
        "gauges": {"stations": "stations.csv"},
        "fit": {"simulated": "q.nc", "observed": "weir.csv", "output": "factors.nc"},
        "evaluate": {"output": "report.html"},
        "replay": {"input": "q.nc", "output": "inflow.nc"},
    }


def test_every_command_reads_the_run_alike(config, tmp_path):
    for command in (commands.fit, commands.evaluate, commands.check, commands.replay):
        text = str(command(config))
        assert "the first lasts from 2024-01-01 to 2024-01-02" in text and "in l/s (river.units)" in text, command
    # The factor is 2 only if each day met its own gauge value.
    np.testing.assert_allclose(read(tmp_path / "inflow.nc", "discharge_on_ocean").sum(axis=(1, 2)), 8 * SERIES, 1e-6)
    assert read(tmp_path / "inflow.nc", "time_bnds")[0].tolist() == [0, 1]
