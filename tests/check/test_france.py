"""A whole journey on real files, none of them edited: a window of H08, the global DDM30 network and six gauges."""

import numpy as np
import pytest
from support import read, reference, write_config

from hdplugin import commands


def test_france(tmp_path):
    france = reference("france")
    config = write_config(
        tmp_path,
        river={"network": reference("rivers/watergap22e_drainage_direction.nc")},
        correction={"factors": "factors.nc"},
        gauges={"stations": france / "stations.csv", "units": "m3/s"},
        fit={"simulated": france / "h08_dis_*.nc", "observed": france / "gauges" / "*", "output": "factors.nc"},
        ocean={"grid": france / "ocean.nc"},
        replay={"input": france / "h08_dis_*.nc", "output": "inflow.nc"},
    )
    commands.fit(config)
    commands.evaluate(config)
    assert "no discharge for 21.6 % of its rivers" in commands.check(config, plot=True).text
    budget = commands.replay(config).budget
    assert (budget.raw / budget.steps, budget.unlinked) == (pytest.approx(9095, abs=0.5), 0)
    lon, lat = np.meshgrid(read(france / "ocean.nc", "lon"), read(france / "ocean.nc", "lat"))
    gironde = read(tmp_path / "inflow.nc", "discharge_on_ocean")[:, np.hypot(lon + 1.2, lat - 45.4) < 0.2]
    assert 700 < gironde[gironde < 1e19].sum() / budget.steps < 1100  # its two gauges see 730 m3/s
