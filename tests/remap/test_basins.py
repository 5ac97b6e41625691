"""Sea basins that nest and overlap."""

import numpy as np

from hdplugin.config.basins import Basin
from hdplugin.remap.basins import members, nesting


def test_a_point_counts_in_every_basin_that_holds_it():
    edges = {"Cove": (0, 1), "Sea": (0, 5), "Bay": (0, 2), "Strait": (4, 7), "Twin": (0, 5), "Empty": (20, 30)}
    basins = [Basin(box=(west, east, 0, 1)) for west, east in edges.values()]
    held = members(basins, np.arange(8) + 0.5, np.full(8, 0.5))
    assert held.sum(axis=1).tolist() == [1, 5, 2, 3, 5, 0, 1]
    assert held[-1, 7]
    notes = {"Cove": "within Bay", "Bay": "within Sea", "Strait": "overlaps Sea, Twin", "Twin": "within Sea"}
    assert nesting(list(edges), held) == notes


def test_without_basins_every_point_is_elsewhere():
    assert members([], np.zeros(2), np.zeros(2)).tolist() == [[True, True]]
