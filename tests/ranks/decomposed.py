"""Usage: decomposed.py RANKS FIELDS.npy RESULT.npz CONFIG...

Steps through the fields on every decomposition, and stores the assembled inflow and the budget of each.
"""

import sys

import numpy as np
from mpi4py import MPI

from hdplugin import Plugin

comm = MPI.COMM_WORLD
assert comm.size == int(sys.argv[1])
fields = np.load(sys.argv[2])


def share(kind, size):
    if kind == "block":
        return np.array_split(np.arange(size), comm.size)[comm.rank]
    if kind == "round_robin":
        return np.arange(comm.rank, size, comm.size)
    random = np.random.default_rng(size)
    owners = random.integers(max(comm.size - 1, 1), size=size)  # the last rank stays empty
    return random.permutation(np.flatnonzero(owners == comm.rank))


results = {}
for number, config in enumerate(sys.argv[4:]):
    with Plugin.from_config(config) as serial:
        ocean_size = serial.remap(fields[0]).size
    for kind in ("block", "round_robin", "random"):
        river, ocean = share(kind, fields[0].size), share(kind, ocean_size)
        with Plugin.from_config(config, comm=comm, river_cells=river, ocean_cells=ocean) as plugin:
            mine = [plugin.step(field.ravel()[river]) for field in fields[:-1]]
            mine.append(plugin.remap(plugin.correct(fields[-1].ravel()[river])))
            budget = plugin.budget()
        whole = np.full((len(fields), ocean_size), np.nan)
        for cells, values in comm.allgather((ocean, mine)):
            whole[:, cells] = values
        assert len({repr(each) for each in comm.allgather(budget)}) == 1
        results[f"{number} {kind}"], results[f"{number} {kind} budget"] = whole, repr(budget)
if comm.rank == 0:
    np.savez(sys.argv[3], **results)
