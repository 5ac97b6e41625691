"""What the ranks send in a step with ``ocean.max_flux``, against sending every mouth straight to every rank."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hdplugin.arrays import Ints
from hdplugin.config import load_config
from hdplugin.step.exchange import doublings
from hdplugin.step.run import Run
from hdplugin.step.setup import read_setup

from . import inputs
from .measure import Figure, mpi_command


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    size = "small" if quick else "European"
    config = inputs.setup(folder, size).with_name("cap.yaml")
    config.write_text(inputs.SETTINGS + "ocean: {grid: ocean.nc, max_flux: 0.01}\n")
    setup = read_setup(load_config(config))
    cells, total = setup.sites[setup.linked], setup.network.fdir.size
    for ranks in (2, 4) if quick else (2, 4, 8):
        command = [*mpi_command(ranks), sys.executable, "-m", "benchmarks.cap", str(config)]
        sent = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        counts = _owned(cells, total, ranks)
        if sent != _counted(counts):
            raise RuntimeError(f"{ranks} ranks send other messages than are counted for them")
        yield _figure(f"{size}, {ranks} ranks", sent, counts)
    counts = _owned(cells, total, 1000)
    yield _figure(f"{size}, 1,000 ranks, counted", _counted(counts), counts)


def _owned(cells: Ints, total: int, ranks: int) -> Ints:
    """How many of ``cells`` each rank has, if all have equal blocks of ``total``."""
    return np.diff(np.searchsorted(cells, np.arange(ranks + 1) * total // ranks))


def _counted(counts: Ints) -> list[list[int]]:
    """For each rank the bytes of each of its messages."""
    rounds = list(doublings(len(counts)))
    return [[8 * int(np.roll(counts, -rank)[:held].sum()) for _, held in rounds] for rank in range(len(counts))]


def _figure(name: str, sent: list[list[int]], counts: Ints) -> Figure:
    ranks, straight = len(sent), np.count_nonzero(counts) * (len(sent) - 1)
    detail = (
        f"{np.mean([sum(each) for each in sent]):,.0f} bytes per rank on average, {max(map(sum, sent)):,} at most; "
        f"{sum(map(len, sent)):,} messages in all, against {straight:,} straight"
    )
    return Figure(f"{name}: messages per rank", max(map(len, sent)), detail, at_most=np.ceil(np.log2(ranks)))


def _on_ranks(config: str) -> None:
    from mpi4py import MPI

    comm = MPI.COMM_WORLD

    def block(total: int) -> Ints:
        return np.arange(comm.rank * total // comm.size, (comm.rank + 1) * total // comm.size)

    cells = (lambda setup: block(setup.network.fdir.size)), (lambda setup: block(setup.mapping.ocean.lon.size))
    with Run.start(lambda: load_config(config), comm, *cells) as coupled:
        coupled.step(np.ones(coupled.stepper.river.shape))
        assert coupled.stepper.delivery
        if sent := comm.gather(coupled.stepper.delivery.exchange.sent_bytes):
            print(json.dumps(sent))


if __name__ == "__main__":
    _on_ranks(sys.argv[1])
