"""MOM6's open boundaries within the grid, beyond which the model keeps no water."""

import numpy as np
import pytest
from support import write_config, write_netcdf

from hdplugin import HdPluginError, Plugin


def inflow(folder, segment, mouth):
    """On 10 x 12 cells of 0.1 degrees, with sea in the first eight columns, for a `mouth` (lon, lat)."""
    x, y = np.meshgrid(0.05 * np.arange(25), 0.05 * np.arange(21))
    area = ("ny nx", np.full((20, 24), 3e7), {"units": "m2"})
    write_netcdf(folder / "ocean_hgrid.nc", x=("nyp nxp", x), y=("nyp nxp", y), area=area)
    write_netcdf(folder / "topog.nc", depth=("ny nx", np.tile(50.0 * (np.arange(12) < 8), (10, 1)), {"units": "m"}))
    (folder / "MOM_input").write_text(f'OBC_NUMBER_OF_SEGMENTS = 1\nOBC_SEGMENT_001 = "{segment},FLATHER"\n')
    (folder / "mouths.csv").write_text(f"name,lon,lat\nriver,{mouth[0]},{mouth[1]}\n")
    config = write_config(folder, enabled=False, river={"network": "mouths.csv"}, ocean={"grid": "ocean_hgrid.nc"})
    return Plugin.from_config(config).step([1000])


@pytest.mark.parametrize(
    ("segment", "mouth", "cell"),
    [
        ("J=0,I=0:N", (0.85, 0.15), (1, 7)),
        ("J=3,I=0:N", (0.85, 0.15), (3, 7)),
        ("J=3,I=0:N", (0.85, 0.85), (8, 7)),
        ("J=N-3,I=N:0", (0.85, 0.85), (6, 7)),
    ],
)
def test_water_keeps_off_the_cells_beyond(tmp_path, segment, mouth, cell):
    assert inflow(tmp_path, segment, mouth)[cell] == 1000


def test_a_segment_that_says_no_place_is_refused(tmp_path):
    with pytest.raises(HdPluginError, match=r"MOM_input: OBC_SEGMENT_001 is .*Begin it as in"):
        inflow(tmp_path, "south", (0.85, 0.15))
