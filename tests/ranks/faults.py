"""Usage: faults.py FOLDER, on 3 ranks. Provokes faults on single ranks, and prints what each rank was told."""

import json
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

from hdplugin import HdPluginError, Plugin

comm = MPI.COMM_WORLD
assert comm.size == 3
folder, odd = Path(sys.argv[1]), comm.rank == 1
field = np.load(folder / "fields.npy")[0].ravel()
RIVER, OCEAN = np.arange(comm.rank, field.size, 3), np.arange(comm.rank, 60 * 72, 3)


def start(config="hdplugin.yaml", river=RIVER, ocean=OCEAN):
    return Plugin.from_config(folder / config, comm, river, ocean)


def step(flow, **options):
    with start() as plugin:
        plugin.step(flow, **options)


def lonely_budget():
    with start() as plugin:
        if comm.rank == 0:
            plugin.budget()


def host_fails():
    with start() as plugin:
        if odd:
            raise KeyError("the host's own fault")
        plugin.step(field[RIVER])


def recovers():
    with start() as plugin:
        try:
            plugin.step(field[RIVER] * (np.nan if odd else 1))
        except HdPluginError:
            plugin.step(field[RIVER])
        raise HdPluginError(f"steps counted: {plugin.budget().steps}")


def halo():
    with start(ocean=np.arange(60 * 72)) as plugin:
        total = plugin.step(field[RIVER]).sum()
        raise HdPluginError(f"counted {plugin.budget().delivered / total:.9f} times")


FAULTS = {
    "bad file on all": lambda: start("missing_factors.yaml"),
    "bad file on one": lambda: start("missing_factors.yaml" if odd else "hdplugin.yaml"),
    "no config on one": lambda: start("nothing.yaml" if odd else "hdplugin.yaml"),
    "other settings on one": lambda: start("mean.yaml" if odd else "hdplugin.yaml"),
    "copy on one": lambda: start("copy/hdplugin.yaml" if odd else "hdplugin.yaml").close(),
    "cell twice": lambda: start(river=np.append(RIVER, 0) if odd else RIVER),
    "mouth unowned": lambda: start(river=[] if odd else RIVER),
    "target unowned": lambda: start(ocean=[] if odd else OCEAN),
    "index outside": lambda: start(ocean=OCEAN + 5 * odd),
    "nan": lambda: step(field[RIVER] * (np.nan if odd else 1)),
    "shape": lambda: step(field[RIVER][odd:]),
    "not an array": lambda: step([[1], [2, 3]] if odd else field[RIVER]),
    "out": lambda: step(field[RIVER], out=np.zeros(len(OCEAN) + odd)),
    "lonely budget": lonely_budget,
    "host fails": host_fails,
    "recovers": recovers,
    "halo": halo,
}
told = {}
for name, fault in FAULTS.items():
    try:
        fault()
        message = "no error"
    except (HdPluginError, KeyError) as error:
        message = str(error)
    told[name] = comm.gather(message)
if comm.rank == 0:
    print(json.dumps(told))
