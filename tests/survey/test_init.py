"""`hdplugin init` and `hdplugin show` on small synthetic files."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from fit_support import Valley
from support import read, tiny_ocean, write_netcdf

from hdplugin import HdPluginError, commands
from hdplugin.cli import main
from hdplugin.config import load_config
from hdplugin.demo.files import write_discharge

LON, LAT = 0.4 + np.arange(6) / 10, np.arange(7) / 10
SEA = np.broadcast_to(LON > 0.45, (7, 6))


@pytest.fixture
def valley(tmp_path, monkeypatch):
    """network.nc, run.nc, ocean.nc, stations.csv and two gauges in the working folder."""
    monkeypatch.chdir(tmp_path)
    valley = Valley(tmp_path, count=365)
    valley.gauge("north", 1, 4, factor=2.0)
    valley.gauge("south", 3, 4, factor=0.5)
    tiny_ocean(tmp_path, SEA, LON, LAT, area=1.2e8)
    return valley


@pytest.fixture
def mouths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tiny_ocean(tmp_path, SEA, LON, LAT, area=1.2e8)
    Path("places.csv").write_text("name,lon,lat\nAa,0.45,0.1\nBe,0.45,0.5\n")
    table("q.csv", "m3/s", 3, 4)


def table(name, units, *values):
    rows = "".join(f"2001-01-0{day},{values[0]},{values[1]}\n" for day in range(1, 6))
    Path(name).write_text((f"# units: {units}\n" if units else "") + f"date,Aa,Be\n{rows}")


def written():
    return yaml.safe_load(Path("hdplugin.yaml").read_text())


def uncomment(text):
    config = Path("hdplugin.yaml")
    config.write_text(config.read_text().replace(f"# {text}", text))


def test_a_folder_becomes_a_set_up_that_fits_and_replays(valley):
    assert main(["init", ".", "--format", "nemo"]) == 0
    config = written()
    assert (config["river"]["network"], config["ocean"]["grid"]) == ("network.nc", "ocean.nc")
    assert (config["fit"]["observed"], config["gauges"]["stations"]) == ("gauges/*.csv", "stations.csv")
    assert [main([command]) for command in ("check", "fit", "check")] == [0, 0, 0]
    rivers = commands.check().rivers
    factors = dict(zip(rivers["name"], rivers["factor"], strict=True))
    assert (factors["north"], factors["south"]) == pytest.approx((2.0, 0.5), rel=0.01)
    assert [path.name for path in commands.replay().files] == ["runoff_y2001.nc"]


def test_the_names_of_files_do_not_matter(valley):
    for old, new in (("network.nc", "ocean mask.nc"), ("ocean.nc", "ldd: #1 [é].nc"), ("run.nc", "null")):
        os.rename(old, new)
    commands.init(".")
    config = load_config("hdplugin.yaml")
    assert (config.river.network.name, config.ocean.grid.name) == ("ocean mask.nc", "ldd: #1 [é].nc")
    assert [path.name for path in config.replay.input.expand()] == ["null"]


def test_it_never_overwrites(valley):
    Path("hdplugin.yaml").write_text("mine")
    with pytest.raises(HdPluginError, match="never overwrites"):
        commands.init(".")
    assert Path("hdplugin.yaml").read_text() == "mine"


def test_outputs_get_names_that_are_free(valley):
    for name in ("factors.nc", "runoff_y2001.nc"):
        Path(name).write_text("another job's")
    commands.init(["network.nc", "run.nc", "ocean.nc", "gauges", "stations.csv"], format="nemo")
    assert (written()["fit"]["output"], written()["replay"]["output"]) == ("factors2.nc", "runoff2.nc")


def test_files_that_it_cannot_place_are_named_and_the_rest_is_written(valley):
    Path("notes.txt").write_text("Ask for more gauges.")
    Path("broken.nc").write_bytes(Path("run.nc").read_bytes()[:500])
    os.mkfifo("pipe")
    text = commands.init([".", "absent.nc"]).text
    unused = text.partition("not used:")[2]
    assert all(name in unused for name in ("notes.txt", "broken.nc", "pipe", "absent.nc: no such file"))
    assert commands.check().text.endswith("is valid.")


def test_without_any_known_file_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("notes.txt").write_text("Ask for gauges.")
    with pytest.raises(HdPluginError, match=r"(?s)none of the files .*notes\.txt"):
        commands.init("notes.txt")
    assert not Path("hdplugin.yaml").exists()


@pytest.mark.parametrize(
    ("section", "key", "first"), [("ocean", "grid", "ocean.nc"), ("river", "network", "network.nc")]
)
def test_of_two_candidates_none_is_chosen_and_the_advice_works(valley, section, key, first):
    if key == "grid":
        tiny_ocean(valley.folder, np.broadcast_to(LON > 0.55, (7, 6)), LON, LAT, name="other.nc")
    else:
        shutil.copy(first, "other.nc")
    assert f"{section}.{key} has 2 candidates: {first}, other.nc" in commands.init(".").text
    assert written()[section] is None and written()["fit"]["simulated"] == "run.nc"
    uncomment(f"{key}: {first}")
    assert commands.check().text.endswith("is valid.")


def test_two_files_of_one_ocean_grid_are_one_candidate(valley):
    tiny_ocean(valley.folder, SEA, LON + 360, LAT, name="a_mask_without_areas.nc")
    commands.init(".")
    assert written()["ocean"]["grid"] == "ocean.nc"


def test_two_runs_of_the_same_days_are_not_joined(valley):
    shutil.copy("run.nc", "wetter.nc")
    assert "replay.input has 2 candidates: run.nc, wetter.nc" in commands.init(".").text
    assert "replay" not in written() and written()["river"]["network"] == "network.nc"


def test_a_glob_takes_only_the_files_that_were_given(valley):
    for year in (2002, 2003, 2004):
        write_discharge(Path(f"flow_{year}.nc"), valley.network, valley.flow, start=f"{year}-01-01")
    commands.init(["network.nc", "flow_2002.nc", "flow_2003.nc"])
    assert written()["replay"]["input"] == ["flow_2002.nc", "flow_2003.nc"]
    os.remove("hdplugin.yaml")
    commands.init(["network.nc", "flow_*.nc"])
    assert written()["replay"]["input"] == "flow_*.nc"


def test_without_an_ocean_it_says_so_and_still_replays(valley):
    assert "Still needed in hdplugin.yaml:\n  ocean.grid" in commands.init(["network.nc", "run.nc"]).text
    assert commands.replay().budget.raw > 0


def test_gauges_without_a_run_are_not_taken_for_mouths(valley):
    text = commands.init(["network.nc", "gauges", "stations.csv"]).text
    assert written()["river"]["network"] == "network.nc" and "replay.input" in text and "fit.simulated" in text


def test_stored_factors_are_used_with_their_method(valley):
    valley.fit("seasonal")
    os.remove("hdplugin.yaml")
    commands.init(["network.nc", "run.nc", "ocean.nc", "factors.nc"])
    assert written()["correction"] == {"method": "seasonal", "factors": "factors.nc"}


def test_a_table_that_lists_no_gauge_names_the_rivers(valley):
    Path("rivers.csv").write_text("name,lon,lat\nLittle Brook,0.5,0.1\n")
    commands.init(".")
    assert "Little Brook" in commands.check().rivers["name"]


def test_a_grid_finds_its_mask_in_another_file(valley):
    lon, lat = np.meshgrid(LON, LAT)
    write_netcdf(Path("coordinates.nc"), glamt=("y x", lon), gphit=("y x", lat))
    write_netcdf(Path("land.nc"), tmask=("y x", SEA.astype("i1")))
    commands.init(["network.nc", "coordinates.nc", "land.nc"])
    assert written()["ocean"] == {"grid": "coordinates.nc", "mask": "land.nc"}


@pytest.mark.parametrize(
    ("name", "units"),
    [("a.csv", "degC"), ("b.csv", "mg N/l"), ("c.csv", "m"), ("nitrate.csv", ""), ("temp_2001.csv", "")],
)
def test_other_quantities_are_not_taken_for_discharge(mouths, name, units):
    table(name, units, 10, 20)
    assert name in commands.init(".").text
    assert written()["replay"]["input"] == "q.csv" and "fit" not in written()


def test_a_list_of_mouths_replays(mouths):
    commands.init(".")
    assert np.nansum(read(commands.replay().files[0], "discharge_on_ocean")[0][SEA]) == 7


def test_observations_beside_a_list_of_mouths_are_its_gauges(mouths):
    table("observed.csv", "m3/s", 6, 8)
    commands.init(".")
    config = written()
    assert (config["replay"]["input"], config["fit"]["observed"]) == ("q.csv", "observed.csv")
    assert commands.check().gauges["gauge"].tolist() == ["Aa", "Be"]


def test_stations_that_stand_in_for_mouths_are_pointed_out(valley):
    assert "If those are gauges upstream" in commands.init(["gauges", "stations.csv", "ocean.nc"]).text


def test_show_gives_grid_period_units_and_totals(valley):
    at_mouths = valley.flow[:, :, 5].sum(axis=1).mean()
    alone = commands.show("run.nc").text
    assert all(fact in alone for fact in ("7 x 6 cells of 0.1 degrees", "2001-12-31", "365 daily", "m3 s-1"))
    commands.init(".")
    assert f"{at_mouths:.4g} m3/s on average, at 3 mouths" in commands.show("run.nc").text
    assert f"3, with a catchment of {valley.area[:, 5].sum():,.0f} km2" in commands.show("network.nc").text
    assert "35 cells, 83 % of all" in commands.show("ocean.nc").text
    assert f"{2 * valley.flow[:, 1, 4].mean():.4g} m3/s, from 365 days" in commands.show("gauges/north.csv").text


def test_show_describes_what_the_other_commands_write(valley):
    commands.init(".")
    commands.fit()
    inflow = commands.show(commands.replay().files[0]).text
    assert all(fact in inflow for fact in ("discharge_on_ocean", "m3 s-1", "time 365", "2001-01-01 to 2001-12-31"))
    for layout, words in (("hd", "HD's coupling file"), ("scrip", "weights of SCRIP")):
        mapping = commands.show(commands.map(output=f"{layout}.nc", format=layout).files[0]).text
        assert words in mapping and mapping.endswith("links:     3")
    assert "is taken for a configuration" in commands.show("hdplugin.yaml").text


def test_an_empty_folder_is_called_empty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(HdPluginError, match="hold no files"):
        commands.init(".")


def test_gauges_without_positions_get_a_line_for_their_table(valley):
    text = commands.init(["network.nc", "run.nc", "ocean.nc", "gauges"]).text
    assert "Still needed in hdplugin.yaml:\n  gauges.stations" in text
    config = Path("hdplugin.yaml")
    config.write_text(config.read_text().replace("# stations: FILE", "stations: stations.csv"))
    assert commands.fit().gauges.row_count == 2


def test_show_refuses_what_it_cannot_place(valley, capsys):
    write_netcdf(Path("tas.nc"), tas=("y x", np.ones((2, 2)), {"units": "K"}))
    assert main(["show", "tas.nc"]) == 2
    assert "tas.nc: has tas (K), which is no network" in capsys.readouterr().err


def test_without_a_configuration_the_advice_is_init(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for command in ("check", "fit", "evaluate", "adjust"):
        assert main([command]) == 2
        assert "hdplugin init" in capsys.readouterr().err
