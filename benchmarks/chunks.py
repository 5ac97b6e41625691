"""Whole replay processes on input in several chunkings, against netCDF4 reading each chunk once."""

import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

from . import inputs
from .measure import Figure, run_process

CHUNKWISE_READ = """
import itertools, sys, netCDF4
flow = netCDF4.Dataset(sys.argv[1])["friv"]
flow.set_auto_mask(False)
cuts = ([slice(n, n + step) for n in range(0, length, step)] for length, step in zip(flow.shape, flow.chunking()))
for chunk in itertools.product(*cuts):
    flow[chunk]
"""


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    size, days, rounds = ("small", 31, 1) if quick else ("European", 365, 5)
    base = inputs.setup(folder, size)
    source = inputs.discharge(base, 1, days)[0]
    for chunk in [(7, 20, 30)] if quick else [(73, 108, 192), (365, 30, 30), (1, 270, 480)]:
        file, config = inputs.rechunked(source, chunk), base.with_name("replay_chunks.yaml")
        config.write_text(f"{base.read_text()}replay: {{input: {file.name}, output: inflow.nc}}\n")
        commands = ("-m", "hdplugin", "replay", str(config)), ("-c", CHUNKWISE_READ, str(file))
        replays, reads = zip(*([run_process(sys.executable, *c) for c in commands] for _ in range(rounds)), strict=True)
        replay, read = (statistics.median(seconds for seconds, _ in runs) for runs in (replays, reads))
        start, most = f"{size}, chunks of {chunk}:", None if quick else 0.8
        yield Figure(f"{start} replay / chunk-wise read", replay / read, f"{replay:.2f} s, {read:.2f} s", most)
        yield Figure(f"{start} peak MB", max(memory for _, memory in replays), at_most=1000)
    base.with_name("inflow.nc").unlink()
