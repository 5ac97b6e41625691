"""Run under MPI by `step`: rank 0 alone, then all ranks on blocks of rows. Prints both times and the messages."""

import statistics
import sys
import time
from itertools import cycle

import numpy as np
from mpi4py import MPI

from hdplugin import Plugin
from hdplugin.demo.weather import daily_flow

from .step import FIELDS

comm = MPI.COMM_WORLD
assert comm.size == 2
with Plugin.from_config(sys.argv[1]) as whole:
    network = whole._stepper.setup.network
    days = list(daily_flow(network, FIELDS))
    out = whole.step(days[0])
    river, ocean = (np.array_split(np.arange(each.size), comm.size)[comm.rank] for each in (days[0], out))
    with Plugin.from_config(sys.argv[1], comm, river, ocean) as shared:
        runs = [(whole, cycle(days), out), (shared, cycle([day.ravel()[river] for day in days]), np.zeros(len(ocean)))]
        times: list[list[float]] = [[], []]
        for _ in range(31):
            for (plugin, fields, result), mine in zip(runs, times, strict=True):
                comm.Barrier()
                start = time.perf_counter()
                for _ in range(20 if plugin is shared or comm.rank == 0 else 0):
                    plugin.step(next(fields), out=result)
                mine.append((time.perf_counter() - start) / 20)
        assert shared._stepper.delivery
        sent = comm.allreduce(shared._stepper.delivery.exchange.sent_bytes)
if comm.rank == 0:
    print(*map(statistics.median, times), len(sent), sum(sent))
