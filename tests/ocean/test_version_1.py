"""Mappings and restarts of version 1 open on grids where rivers now keep off cells that the model does not compute."""

import numpy as np
import pytest
from ocean.grid.test_grids import LAYOUTS, LON
from ocean.models.test_fesom import AREAS, COVERED, mesh
from support import ROOT, write_config, write_netcdf

from hdplugin import Plugin

STORED = ROOT / "tests" / "ocean" / "version_1"


def plugin(folder, ocean, **run):
    """With the synthetic grids for which the stored files were written."""
    write_netcdf(folder / "mesh_mask.nc", **LAYOUTS["mesh_mask"])
    x, y = np.meshgrid(np.arange(11) / 2 - 0.5, np.arange(9) / 2 - 0.5)
    write_netcdf(folder / "ocean_hgrid.nc", x=("nyp nxp", x), y=("nyp nxp", y))
    write_netcdf(folder / "topog.nc", depth=("ny nx", np.array([0, 0, 1.0, 40, 80])[LON.astype(int)]))
    (folder / "MOM_input").write_text("MINIMUM_DEPTH = 4.0\n")
    mesh(folder, AREAS * ~COVERED)
    (folder / "mouths.csv").write_text("name,lon,lat\nriver,0.5,0\n")
    sections = {"river": {"network": "mouths.csv"}, "ocean": ocean | {"search_radius_km": 500}, "run": run}
    return Plugin.from_config(write_config(folder, enabled=False, **sections))


@pytest.mark.parametrize(
    ("name", "ocean", "dry"),
    [
        ("nemo", {"grid": "mesh_mask.nc"}, np.s_[0]),
        ("nemo_cap", {"grid": "mesh_mask.nc", "max_flux": 1.0}, np.s_[0]),
        ("mom6", {"grid": "ocean_hgrid.nc"}, np.s_[:, 2]),
        ("fesom", {"grid": "fesom.mesh.diag.nc"}, np.s_[:10]),
    ],
)
def test_a_restart_keeps_its_budget(tmp_path, name, ocean, dry):
    """Each was written after a step of 100 m3/s."""
    resumed = plugin(tmp_path, ocean, restart_in=STORED / f"restart_{name}.nc")
    inflow = resumed.step([10])
    assert inflow.sum() == 10 and not inflow[dry].any()
    assert (resumed.budget().steps, resumed.budget().delivered) == (2, 110)


def test_a_mapping_onto_shallow_cells_opens_with_a_warning(tmp_path, caplog):
    assert plugin(tmp_path, {"grid": "ocean_hgrid.nc", "mapping": STORED / "mapping_mom6.nc"}).step([10])[0, 2] == 10
    assert "cells that the ocean model does not compute" in caplog.text
