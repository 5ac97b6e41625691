"""Whole replay processes, against reading the input, against cdo, and against bare inflation."""

import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

from . import inputs
from .measure import Figure, mpi_command, run_hdplugin, run_process

# Baselines are whole processes too. Both keep no record, as the replay keeps none.
PLAIN_READ = """
import sys, netCDF4
flow = netCDF4.Dataset(sys.argv[1])["friv"]
flow.set_auto_mask(False)
for record in range(len(flow)):
    flow[record]
"""
INFLATE = """
import sys, deflate, h5py
flow = h5py.File(sys.argv[1])["friv"]
for record in range(len(flow)):
    deflate.zlib_decompress(flow.id.read_direct_chunk((record, 0, 0))[1], flow.nbytes // len(flow))
"""


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    # A global year is 4.5 GB, so a file there holds 31 days.
    for size, days, memory in [("small", 31, 400)] if quick else [("European", 365, 400), ("global", 31, 1500)]:
        base = inputs.setup(folder, size)
        files = inputs.discharge(base, 10, days)
        yield from _one_file(base, files[0], f"{size}, {days} days", 1 if quick else 5, size == "European")
        yield from _ten_files(base, files, size, memory)


def _config(base: Path, files: list[Path], ocean: str = "grid: ocean.nc") -> Path:
    path = base.with_name(f"replay_{len(files)}_{ocean.split(':')[0]}.yaml")
    names = ", ".join(file.name for file in files)
    path.write_text(f"{inputs.SETTINGS}ocean: {{{ocean}}}\nreplay: {{input: [{names}], output: inflow.nc}}\n")
    return path


def _one_file(base: Path, file: Path, label: str, rounds: int, targets: bool) -> Iterator[Figure]:
    run_hdplugin("map", base, "--output", base.with_name("hdcouple.nc"), "--format", "hd")
    replay = [sys.executable, "-m", "hdplugin", "replay"]
    commands: list[list[str | Path]] = [
        [*replay, _config(base, [file], "mapping: hdcouple.nc")],
        [*replay, _config(base, [file])],
        [sys.executable, "-c", PLAIN_READ, file],
        [sys.executable, "-c", INFLATE, file],
    ]
    times = [[run_process(*command)[0] for command in commands] for _ in range(rounds)]
    ready, built, read, inflate = map(statistics.median, zip(*times, strict=True))
    product = base.with_name("product.nc")
    factor: list[str | Path] = ["-selname,Factor_Mean", base.with_name("factors.nc")]
    cdo = run_process("cdo", "-s", "-L", "-f", "nc4", "-z", "zip_2", "mul", file, *factor, product)[0]
    product.unlink()
    most, least, aim = (1.25, 6, 1.5) if targets else (None, None, None)
    for name, seconds in (("coupling file", ready), ("ocean grid", built)):
        start = f"{label}, {name}:"
        yield Figure(f"{start} replay / plain read", seconds / read, f"{seconds:.2f} s, {read:.2f} s", most)
        yield Figure(f"{start} cdo mul / replay", cdo / seconds, f"{cdo:.1f} s", at_least=least)
        yield Figure(f"{start} replay / inflation", seconds / inflate, f"{inflate:.2f} s", aim)


def _ten_files(base: Path, files: list[Path], size: str, limit: float) -> Iterator[Figure]:
    (short, little), (long, much) = (run_hdplugin("replay", _config(base, part)) for part in (files[:1], files))
    yield Figure(f"{size}: time of ten files / of one", long / short, f"{long:.1f} s, {short:.1f} s", 11)
    yield Figure(f"{size}: peak memory of ten files / of one", much / little, f"{much:.0f} MB, {little:.0f} MB")
    yield Figure(f"{size}: peak MB", max(much, little), at_most=limit)
    shared = run_process(*mpi_command(2), sys.executable, "-m", "hdplugin", "replay", _config(base, files))[0]
    yield Figure(f"{size}: ten files on one rank with threads / on two ranks", long / shared, f"{shared:.1f} s")
    base.with_name("inflow.nc").unlink()
