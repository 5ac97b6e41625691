"""Usage: stuck_host.py CONFIG, on 2 ranks. One rank fails while the other waits in a call of the host's own."""

import sys

import numpy as np
from mpi4py import MPI

from hdplugin import Plugin
from hdplugin.step import parallel

comm = MPI.COMM_WORLD
assert comm.size == 2
parallel.LEAVE_TIMEOUT = 0.5
with Plugin.from_config(sys.argv[1], comm, np.arange(comm.rank, 96 * 120, 2)):
    if comm.rank == 1:
        raise KeyError("the host's own fault")
    comm.Barrier()
