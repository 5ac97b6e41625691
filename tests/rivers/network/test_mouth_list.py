"""A plain list of mouths with time series, in place of a gridded model."""

import sys

import numpy as np
import pytest
from support import hdplugin, read, reference, run, tiny_ocean, write_config

from hdplugin import HdPluginError
from hdplugin.files.output import add_variable, new_dataset
from hdplugin.rivers.discharge.reader import open_discharge
from hdplugin.rivers.network.mouth_list import read_mouth_list

LIST = "id,name,lon,lat\nr1,Göta älv,1.4,50\nr2,Grande,1.4,51\nr3,Grande,1.4,52\n"


@pytest.fixture
def network(tmp_path):
    (tmp_path / "mouths.csv").write_text(LIST)
    return read_mouth_list(tmp_path / "mouths.csv")


def source(network, *texts, variable=None):
    paths = [network.path.with_name(f"flow{number}.csv") for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text("# units: m3/s\n" + text)
    return open_discharge(paths, network, variable)


def values(discharge):
    return np.array(list(discharge.read(np.arange(3))))


def test_the_list_of_dai_and_trenberth():
    network = read_mouth_list(reference("rivers/dai_trenberth_mouths.csv"))
    assert len(network.mouths) == 366
    assert (network.names[2], network.lon[2], network.lat[2]) == ("St Lawrence", -67.75, 48.75)
    assert network.names.count("Grande") > 1


@pytest.mark.parametrize(
    "texts",
    [
        ["date,Grande,GÖTA ÄLV,Grande\n2000-01-01,2,-5,3\n2000-01-02,,1,-9999\n"],
        ["mouth,time,q\nr3,2000-01-01,3\nr1,2000-01-02,1\nr1,2000-01-01,-5\nr2,2000-01-01,2\n"],
        ["date,r1,r2,r3\n2000-01-02,1,NA,NA\n", "date,r3,r2,r1\n2000-01-01,3,2,-5\n"],
        ["date,r1\n2000-01-01,-5\n2000-01-02,1\n", "date,r2,r3\n2000-01-01,2,3\n"],
    ],
)
def test_series_go_to_their_mouths(network, texts):
    discharge = source(network, *texts)
    np.testing.assert_array_equal(values(discharge), [[-5, 2, 3], [1, np.nan, np.nan]])
    assert [record.tolist() for record in discharge.read(np.array([0]), 1, 2)] == [[1]]
    assert discharge.time.label(1) == "2000-01-02"
    assert "2000-01-02" in discharge.path_of(1).read_text()


@pytest.mark.parametrize(
    ("times", "step"), [(("2000-01-01 00:00", "2000-01-01 06:00"), 0.25), (("2000-01", "2000-02"), 31)]
)
def test_any_step(network, times, step):
    discharge = source(network, "time,r1,r2,r3\n" + "".join(f"{time},1,2,3\n" for time in times))
    assert discharge.time.step == step * 86400


def test_unmatched_names_are_reported(network, caplog):
    assert np.isnan(values(source(network, "date,r1,r2,Nile\n2000-01-01,1,2,3\n"))[0, 2])
    assert "the water of Nile is not used" in caplog.text
    assert "no series for Grande" in caplog.text


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["date,Nile,Po\n2000-01-01,1,2\n"], "no series for a mouth"),
        (["date,r1,Grande\n2000-01-01,1,2\n"], "2 mouths called Grande"),
        (["date,r1,r2\n2000-01-01,1,2\n"] * 2, "overlap in time"),
        (["date,r1,r2\n2000-01-01,1,2\n2000-01-01,1,2\n"], "duplicate values for 2000-01-01"),
        (["date,r1 (mm/d),r2\n2000-01-01,1,2\n"], "no unit of discharge"),
        (["date,r1,r2\n01/02/2000,1,2\n"], r"ambiguous.*YYYY-MM-DD\.$"),
    ],
)
def test_bad_series(network, texts, cause):
    with pytest.raises(HdPluginError, match=rf"flow\d\.csv.*{cause}"):
        source(network, *texts)


@pytest.mark.parametrize(
    ("text", "cause"), [("name,lon,lat\nA,1,\nB,2,3\n", "A has no position"), ("A,1\n", "neither")]
)
def test_bad_lists(tmp_path, text, cause):
    (tmp_path / "mouths.csv").write_text(text)
    with pytest.raises(HdPluginError, match=cause):
        read_mouth_list(tmp_path / "mouths.csv")


def test_one_netcdf_file_as_list_and_series(tmp_path):
    path = tmp_path / "rivers.nc"
    with new_dataset(path) as dataset:
        add_variable(dataset, "time", ("time",), np.arange(2), units="days since 2000-02-29", calendar="360_day")
        add_variable(dataset, "lon", ("station",), np.array([1.0, 2.0, 3.0]))
        add_variable(dataset, "lat", ("station",), np.array([50.0, 51.0, 52.0]))
        add_variable(dataset, "flow", ("time", "station"), np.array([[1e3, -2e3, 3e3]] * 2), units="l s-1")
    discharge = open_discharge([path], read_mouth_list(path), None)
    assert values(discharge).tolist() == [[1, -2, 3]] * 2
    assert discharge.time.label(1) == "2000-02-30"


def test_replay_from_a_list_needs_no_table_library(tmp_path, network):
    source(network, "date,r1,r2,r3\n2000-01-01,1,2,4\n")
    config = write_config(
        tmp_path,
        river={"network": "mouths.csv"},
        correction={"method": "none"},
        ocean={"grid": tiny_ocean(tmp_path, [[1, 1, 0]] * 3, [0, 1, 2], [50, 51, 52])},
        replay={"input": "flow0.csv", "output": "inflow.nc"},
    )
    done = hdplugin("replay", config)
    assert done.returncode == 0, done.stderr
    assert read(tmp_path / "inflow.nc", "discharge_on_ocean")[0, :, 1].tolist() == [1, 2, 4]
    code = f"import sys, hdplugin; hdplugin.Plugin.from_config({str(config)!r}); print('pandas' in sys.modules)"
    assert run([sys.executable, "-c", code]).stdout == "False\n"


@pytest.mark.parametrize(
    ("name", "encoding", "garbled"),
    [
        ("\u041e\u0431\u044c", "cp1251", True),
        ("\u0388\u03b2\u03c1\u03bf\u03c2", "cp1253", True),
        ("Wis\u0142a", "cp1250", True),
        ("\u957f\u6c5f", "gbk", True),
        ("\u4fe1\u6fc3\u5ddd", "shift_jis", True),
        ("\u041e\u0431\u044c", "utf-8", False),
        ("Þjórsá Fjarðará Göta älv Säär São Æðey", "cp1252", False),
    ],
)
def test_another_code_page_is_noticed_anywhere_in_the_list(tmp_path, caplog, name, encoding, garbled):
    text = "name,lon,lat\n" + "Grande,1.4,51\n" * 1000 + f"{name},1.4,50\n"
    (tmp_path / "mouths.csv").write_bytes(text.encode(encoding))
    assert (read_mouth_list(tmp_path / "mouths.csv").names[-1] != name) == garbled
    assert caplog.text.count("another code page") == garbled
