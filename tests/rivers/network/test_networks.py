"""Flow directions of other river models."""

import numpy as np
import pytest
from support import reference, write_netcdf

from hdplugin import HdPluginError
from hdplugin.config.river import RiverSettings
from hdplugin.rivers.network.drainage import upstream_area
from hdplugin.rivers.network.reader import read_network
from hdplugin.rivers.network.river_network import RiverNetwork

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
    with pytest.raises(HdPluginError, match="holds 5, not a flow direction in esri codes"):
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


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([[0, 9, 7, 7, 3], [0, 7, 8, 4, 5], [0, 1, 2, 3, 12]], AS_HD),
        ([[0, 9, 7, 7, 7]] * 3, [[-1, 0, 4, 4, 4]] * 3),
        ([[5, 4, 6, 5, 6], [9, 9, 9, 9, 7], [0] * 5], [[2, 3, 1, 2, 1], [0, 0, 0, 0, 4], [-1] * 5]),
        ([[6, 6, 6, 6, 0], [6, 6, 6, 9, 0], [6, 6, 6, 9, 0]], [[6, 6, 6, 0, -1]] * 3),  # keypad after all
    ],
)
def test_trips_codes_are_told_from_the_keypad(tmp_path, values, expected):
    assert network(tmp_path, values).fdir.tolist() == expected


def test_trips_la_plata():
    found = read_network(RiverSettings(network=reference("rivers/trip_la_plata.nc")))
    assert len(found.mouths) == 2327
    assert upstream_area(found)[found.mouths].max() == pytest.approx(2.6e6, rel=0.1)


@pytest.mark.parametrize("periodic", [False, True])
def test_upstream_areas_equal_a_walk_from_every_cell(periodic):
    random, (height, width) = np.random.default_rng(0), (12, 9)
    fdir = random.choice([-1, 0, 5, 1, 2, 3, 1, 2, 3, 1, 3, 6], (height, width)).astype(np.int8)
    grid = RiverNetwork("made up", np.arange(width) * (40.0 if periodic else 1.0), 50.0 - np.arange(height), fdir)
    expected = np.zeros(grid.shape)
    for row, column in np.argwhere(fdir > 0):
        own = grid.row_area()[row] / 1e6
        while row < height and 0 <= column < width:
            expected[row, column] += own
            if (code := int(fdir[row, column])) in (-1, 0, 5):
                break
            row, column = row + (code < 4), column + (code - 1) % 3 - 1
            column = column % width if periodic else column
    np.testing.assert_allclose(upstream_area(grid), expected.ravel(), rtol=1e-13)


def test_a_raster_is_refused_by_name(tmp_path):
    (tmp_path / "ldd.map").write_bytes(b"RUU CROSS SYSTEM MAP FORMAT" + bytes(300))
    with pytest.raises(HdPluginError, match="gdal_translate"):
        read_network(RiverSettings(network=tmp_path / "ldd.map"))
