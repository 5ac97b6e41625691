"""One step with ``out=``, against NumPy's bare gather and sum, a whole-grid Fortran loop, and two ranks."""

import ctypes
import subprocess
import sys
from collections.abc import Callable, Iterator
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from hdplugin import Plugin
from hdplugin.demo.weather import daily_flow, mean_flow
from hdplugin.demo.world import make_factors

from . import inputs
from .measure import Figure, median_seconds, mpi_command

FIELDS = 4  # steps cycle through several days, so that branch prediction cannot learn one by heart


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    for size in ["small"] if quick else ["European", "global"]:
        config = inputs.setup(folder, size)
        yield from _serial(config, size, folder)
        yield from _ranks(config, size)


def _serial(config: Path, size: str, folder: Path) -> Iterator[Figure]:
    with Plugin.from_config(config) as plugin:
        setup = plugin._stepper.setup
        network, mapping = setup.network, setup.mapping
        assert mapping
        days = list(daily_flow(network, FIELDS))
        fields, out = cycle(days), np.zeros(mapping.ocean.shape)
        mouths = network.mouths[mapping.source]
        slots = np.unique(mapping.target, return_inverse=True)[1]  # the cheapest sum: no ocean field is touched
        whole_grid, result = _whole_grid(folder, setup)
        whole_grid(days[0])
        if not np.array_equal(result, plugin.step(days[0])):
            raise RuntimeError("the whole-grid baseline computes another field")
        step, bare, bare_field = median_seconds(
            [
                lambda: plugin.step(next(fields), out=out),
                lambda: np.bincount(slots, next(fields).take(mouths)),
                lambda: np.bincount(mapping.target, next(fields).take(mouths), out.size),
            ],
            rounds=31,
            repeat=20,
        )
        repeated = [lambda: plugin.step(days[0], out=out), lambda: np.bincount(slots, days[0].take(mouths))]
        warm_step, warm_bare = median_seconds(repeated, rounds=31, repeat=20)
        [whole] = median_seconds([lambda: whole_grid(next(fields))], rounds=9, repeat=3)
        took = f"{1e6 * step:.0f} us on the {plugin.kernel} kernel"
    yield Figure(f"{size}: step / take + bincount over the targets", step / bare, f"{took}, {1e6 * bare:.0f} us", 3)
    yield Figure(
        f"{size}: step / take + bincount over the ocean grid", step / bare_field, f"{1e6 * bare_field:.0f} us", 3
    )
    detail = f"{1e6 * warm_step:.0f} us, {1e6 * warm_bare:.0f} us"
    yield Figure(f"{size}: as the first, but on one field that stays in the cache", warm_step / warm_bare, detail, 3)
    yield Figure(f"{size}: whole-grid Fortran / step", whole / step, f"{1e6 * whole:.0f} us")


def _whole_grid(folder: Path, setup: Any) -> tuple[Callable[[Any], object], Any]:
    """The baseline as a function of the discharge, and the field it fills."""
    library = folder / "whole_grid.so"
    source = Path(__file__).with_name("whole_grid.f90")
    subprocess.run(["gfortran", "-O3", "-ffp-contract=off", "-shared", "-fPIC", source, "-o", library], check=True)
    network, mapping = setup.network, setup.mapping
    factors = make_factors(network, mean_flow(network))
    target = np.zeros(network.shape, dtype=np.int32)
    target.flat[network.mouths] = mapping.entry + 1
    ocean = np.zeros(mapping.ocean.shape)
    names = ("Factor_Low", "Factor_Mid", "Factor_High", "Perc_Low", "Perc_High")
    fixed = [*(factors[name] for name in names), target, np.zeros(network.shape), ocean]
    function = ctypes.CDLL(str(library)).whole_grid_step
    return lambda flow: function(flow.size, ocean.size, *(each.ctypes for each in (flow, *fixed))), ocean


def _ranks(config: Path, size: str) -> Iterator[Figure]:
    command = [*mpi_command(2), sys.executable, "-m", "benchmarks.step_ranks", str(config)]
    one, two, messages, sent = map(float, subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split())
    detail = f"{1e6 * one:.0f} us, {1e6 * two:.0f} us; {messages:.0f} messages of {sent:.0f} bytes in all"
    yield Figure(
        f"{size}: step on one rank / on two, in blocks", one / two, detail, at_least=1 if size == "global" else None
    )
    if size == "global":
        yield _planned_messages(config)


def _planned_messages(config: Path) -> Figure:
    """Count the messages that a step would send on 40 x 25 blocks of both grids."""
    with Plugin.from_config(config) as plugin:
        setup = plugin._stepper.setup
    mapping = setup.mapping
    assert mapping

    def rank_of(cells: Any, shape: tuple[int, ...]) -> Any:
        row, column = np.divmod(cells, shape[1])
        return row * 25 // shape[0] * 40 + column * 40 // shape[1]

    # The ocean's rows run the other way, so nearly every value changes rank.
    senders = rank_of(setup.network.mouths[mapping.source], setup.network.shape)
    pairs = np.column_stack([senders, rank_of(mapping.target, mapping.ocean.shape)])
    pairs, values = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0, return_counts=True)
    detail = f"{len(pairs)} messages in all, of {8 * values.mean():.0f} bytes on average and {8 * values.max()} at most"
    most = int(np.bincount(pairs[:, 0]).max())
    return Figure("global on 1,000 ranks, counted: most messages from one rank", most, detail)
