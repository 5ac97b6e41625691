"""From real files to NEMO's with nothing typed into the configuration, and at most four warnings a command."""

import numpy as np
import pytest
from support import read, reference, tiny_ocean

from hdplugin import commands
from hdplugin.config import load_config
from hdplugin.rivers.network.reader import read_config_network

MOST_WARNINGS = 4
LONGEST_WARNING = 600  # characters: five lines of a terminal


@pytest.fixture
def run(tmp_path, monkeypatch, caplog):
    """Calls a command in an empty folder, and holds its warnings to the limits."""
    monkeypatch.chdir(tmp_path)

    def run(command, *files, **options):
        caplog.clear()
        result = command(*files, **options)
        assert len(set(caplog.messages)) == len(caplog.messages) <= MOST_WARNINGS
        assert all(len(message.replace(str(reference("")), "")) < LONGEST_WARNING for message in caplog.messages)
        assert "lon -50.250" not in caplog.text + result.text  # the Amazon
        return result

    return run


def mean(budget, term):
    return budget.volume(term) / budget.seconds


def test_france(run):
    files = [reference("france"), reference("rivers/watergap22e_drainage_direction.nc")]
    assert "Still needed" not in run(commands.init, files, format="nemo").text
    before = run(commands.check).rivers
    assert run(commands.fit).gauges["gauge"].tolist() == ["dordogne", "garonne", "loire", "seine"]
    after = run(commands.check).rivers
    assert before["name"][1] == after["name"][1] == "loire at Montjean"
    assert (before["factor"][1], after["factor"][1]) == (1, pytest.approx(0.66, abs=0.05))
    result = run(commands.replay)
    assert [path.name for path in result.files] == [f"runoff_y{year}.nc" for year in range(2001, 2006)]
    assert (mean(result.budget, "raw"), result.budget.unlinked) == (pytest.approx(9095, abs=0.5), 0)


def test_hd(run):
    assert "Still needed" not in run(commands.init, reference("hd"), format="nemo").text
    config = load_config("hdplugin.yaml")
    assert (config.correction.factors.name, config.ocean.grid.name) == ("bias_correction_parameter.nc", "ocean_mask.nc")
    assert run(commands.check).text.endswith("is valid.")
    result = run(commands.replay)
    assert read(result.files[0], "sorunoff").max() > 0 and result.budget.steps == 60 and result.budget.added != 0


def test_salish(run):
    files = [reference("salish"), reference("ocean/nemo_salishsea_bathymetry_201702.nc")]
    assert "Still needed" not in run(commands.init, files, format="nemo").text
    assert set(load_config("hdplugin.yaml").tracers) == {"temperature", "nitrate"}
    assert "Fraser R" in run(commands.check).rivers["name"][:2]
    assert mean(run(commands.replay).budget, "raw") == pytest.approx(17_001.1, abs=0.05)


def test_cama_flood_without_an_ocean(run):
    assert "Still needed in hdplugin.yaml:\n  ocean.grid" in run(commands.init, reference("cama")).text
    assert np.nansum(run(commands.check).rivers["flow"]) > 0
    assert len(run(commands.replay).files) == 1


def test_cama_flood_with_a_synthetic_ocean(run, tmp_path):
    network = read_config_network(load_config({"river": {"network": reference("cama/nextxy.bin")}}))
    ocean = tiny_ocean(tmp_path, network.fdir < 0, network.lon, network.lat)
    assert "Still needed" not in run(commands.init, [reference("cama"), ocean], format="nemo").text
    run(commands.check)
    result = run(commands.replay)
    assert result.files[0].name == "runoff_y2019.nc"
    assert mean(result.budget, "delivered") == pytest.approx(1925.836, abs=1e-3)
