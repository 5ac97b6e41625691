"""Series for a list of mouths: stations that lie upstream, stamps and units."""

import numpy as np
import pytest
from river_files import DAYS, at_mouths, hours, opened, write_netcdf

from hdplugin.config.river import RiverSettings
from hdplugin.errors import HdPluginError
from hdplugin.rivers.network.reader import read_network


def listed(folder, text="name,lon,lat\nAvon,4,53\n"):
    (folder / "mouths.csv").write_text(text)
    return read_network(RiverSettings(network=folder / "mouths.csv"))


def test_a_file_laid_out_like_dai_and_trenberths_gives_the_flow_at_the_mouths(tmp_path):
    def each(*values):
        return "station", np.array(values, "f4"), {}

    variables = {
        "time": ("time", np.array([202401, 202402], "i4"), {"long_name": "time as YYYYMM"}),
        "station": ("station", [1, 2], {}),
        "riv_name": ("station chars", np.array([list("Long "), list("Short")], "S1"), {}),
        "lon": each(-55.5, 15.25),
        "lat": each(-2, -4.25),
        "lon_mou": each(-51.75, 12.75),
        "lat_mou": each(-0.75, -5.75),
        "area_stn": each(4000, 3000),
        "ratio_m2s": each(1.25, 1),
        "FLOW": ("time station", np.array([[800, 40], [-999, 50]], "f4"), {"units": "m3/s", "_FillValue": -999}),
    }
    path = write_netcdf(tmp_path / "stations.nc", variables)
    network = read_network(RiverSettings(network=path))
    assert (network.lon.tolist(), network.lat.tolist()) == ([-51.75, 12.75], [-0.75, -5.75])
    source = opened(path, network=network)
    np.testing.assert_array_equal(at_mouths(source, network), [[1000, 40], [np.nan, 50]])
    assert hours(source) == [0, 31 * 24] and "1 station is scaled" in source.notes[0]


def test_a_table_gives_its_mouths_and_its_scaling(tmp_path, caplog):
    network = listed(tmp_path, "name,lon,lat,lon_mou,lat_mou,ratio_m2s\nAvon,5,53,4,53.5,1.5\nStour,2,50,,,\n")
    assert (network.lon.tolist(), network.lat.tolist()) == ([4, 2], [53.5, 50])
    assert "such as Stour, give no mouth" in caplog.text
    (tmp_path / "q.csv").write_text("date,Avon,Stour\n2024-01-01,10,20\n2024-01-02,30,40\n")
    assert at_mouths(opened(tmp_path / "q.csv", network=network), network).tolist() == [[15, 20], [45, 40]]


def test_the_settings_act_on_tables(tmp_path, caplog):
    network = listed(tmp_path)
    (tmp_path / "q.csv").write_text("date,Avon\n2024-01-02,1000\n2024-01-03,3000\n")
    source = opened(tmp_path / "q.csv", network=network, stamps="end", units="l/s")
    assert hours(source) == [0, 24] and at_mouths(source, network).tolist() == [[1], [3]]
    assert len(source.notes) == 2 and not caplog.text


def test_series_taken_out_of_glofas_keep_its_stamps(tmp_path):
    network = listed(tmp_path, "id,lon,lat\n7,4,53\n")
    variables = {"valid_time": ("valid_time", [1, 2], DAYS), "station": ("station", [7], {})}
    path = write_netcdf(tmp_path / "q.nc", variables | {"dis24": ("valid_time station", [[5.0], [6]], {})})
    with pytest.raises(HdPluginError, match=r"has no units.*river\.units"):
        opened(path, network=network)
    assert hours(opened(path, network=network, units="m3/s")) == [0, 24]
