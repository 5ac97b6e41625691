"""Flow directions of other river models."""

import numpy as np
import pytest
from support import reference, write_netcdf

from hdplugin import HdPluginError
from hdplugin.config.river import RiverSettings
from hdplugin.rivers.drainage import upstream_area
from hdplugin.rivers.network_file import read_network

N = np.nan
# An outlet at the coast, a cell that drains into the sea, an inland pit, and a cell that drains off the grid.
KEYPAD = [[N, 5, 4, 4, 6], [N, 4, 7, 3, 2], [N, 8, 9, 6, 5]]
ESRI = [[247, 0, 16, 16, 1], [247, 16, 32, 2, 4], [247, 64, 128, 1, 255]]
AS_HD = [[-1, 0, 4, 4, 5], [-1, 0, 7, 3, 2], [-1, 8, 9, 6, 5]]


def network(tmp_path, values, rows=slice(None), **settings):
    lat, values = np.array([2.0, 1, 0])[rows], np.array(values, float)[rows]
    path = write_netcdf(tmp_path / "d8.nc", lon=("lon", np.arange(5.0)), lat=("lat", lat), flow=("lat lon", values))
    return read_network(RiverSettings(network=path, **settings))


@pytest.mark.parametrize("values", [KEYPAD, ESRI, AS_HD])
@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1)])
def test_codes_are_recognised(tmp_path, values, rows):
    found = network(tmp_path, values, rows)
    assert found.fdir[rows].tolist() == AS_HD
    cells = upstream_area(found).reshape(3, 5)[rows] / (found.row_area().mean() / 1e6)
    own = values is not AS_HD  # HD's mouths are sea cells
    assert np.rint(cells).tolist() == [[0, 3 + own, 2, 1, 1], [0, 1 + own, 1, 2, 1], [0, 1, 1, 1, 5]]


def test_ambiguous_or_wrong_codes_are_refused(tmp_path):
    either = [[N, 4, 4, 4, 4]] * 3
    with pytest.raises(HdPluginError, match=r"Set river\.codes"):
        network(tmp_path, either)
    assert len(network(tmp_path, either, codes="keypad").mouths) == 3
    with pytest.raises(HdPluginError, match="5 is not a flow direction in esri codes"):
        network(tmp_path, KEYPAD, codes="esri")
    with pytest.raises(HdPluginError, match="run in a circle"):
        network(tmp_path, [[N, 5, 6, 4, 4]] * 3)


def test_watergap_has_the_amazon():
    found = read_network(RiverSettings(network=reference("rivers/watergap22e_drainage_direction.nc")))
    area = upstream_area(found)
    lon, lat = found.position(area.argmax())
    assert area.argmax() in found.mouths and -53 < lon < -48 and -2 < lat < 2
    assert area.max() == pytest.approx(5.9e6, rel=0.05)


@pytest.mark.parametrize(
    "values",
    [
        [[0, 5, 4, 4, 4], [0, 5, 7, 3, 2], [0, 5, 9, 6, -1]],  # keypad, with 0 for the sea
        [[N, 0, 5, 6, 7], [N, 8, 4, 2, 3], [N, 0, 5, 1, -1]],  # counted from 1 east to 8 north-east
    ],
)
def test_other_codes_with_0_and_minus_1_are_not_taken_for_hds(tmp_path, values):
    with pytest.raises(HdPluginError, match=r"Set river\.codes"):
        network(tmp_path, values)
