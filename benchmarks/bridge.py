"""A step from Fortran against the same step from Python, and the host's memory over many steps."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cftime
import numpy as np

from hdplugin import Plugin
from hdplugin.demo.weather import daily_flow

from .inputs import network_of, setup
from .measure import Figure, median_seconds

BATCH = 100  # steps; asking the host for them through a pipe counts against Fortran
HOST = """
program host
  use hdplugin, only: hdplugin_t
  implicit none
  type(hdplugin_t) :: plugin
  double precision, allocatable :: discharge(:, :), inflow(:, :)
  integer :: extents(4), unit, steps, step, status
  logical :: clear
  read *, extents
  allocate (discharge(extents(2), extents(1)), inflow(extents(4), extents(3)), source=0d0)
  open (newunit=unit, file="bridge/discharge.bin", access="stream")
  read (unit) discharge
  call plugin%init("hdplugin.yaml")
  do
    read (*, *, iostat=status) steps, clear
    if (status /= 0) exit
    do step = 1, steps
      if (clear) call plugin%step(discharge, inflow, time=[2001 + step, 1, 1], clear=.true.)
      if (.not. clear) call plugin%step(discharge, inflow, time=[2001 + step, 1, 1])
    end do
    print *, inflow(MOUTH_X, MOUTH_Y)
    flush (6)
  end do
  call plugin%finalize()
end program
"""


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    size = "small" if quick else "European"
    config = setup(folder, size)
    discharge = np.array(next(iter(daily_flow(network_of(config), 1))), dtype=np.float64)
    plugin = Plugin.from_config(config)
    inflow = plugin.step(discharge)
    peak = np.unravel_index(inflow.argmax(), inflow.shape)
    executable = _build(config.with_name("bridge"), f"-DMOUTH_X={peak[1] + 1}", f"-DMOUTH_Y={peak[0] + 1}")
    discharge.tofile(executable.with_name("discharge.bin"))

    pipe = subprocess.PIPE
    with subprocess.Popen([executable], cwd=config.parent, stdin=pipe, stdout=pipe, text=True) as host:
        print(*discharge.shape, *inflow.shape, file=host.stdin)

        def fortran(clear: bool, steps: int = BATCH) -> None:
            assert host.stdout
            print(steps, clear, file=host.stdin, flush=True)
            if float(host.stdout.readline()) != inflow[peak]:
                raise RuntimeError("Fortran and Python disagree")

        def python(out: np.ndarray | None) -> None:
            for step in range(BATCH):
                plugin.step(discharge, cftime.datetime(2001 + step, 1, 1, calendar="proleptic_gregorian"), out)

        def resident() -> float:
            return int(Path(f"/proc/{host.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6

        fortran(True)
        calls = [partial(fortran, True), partial(python, None), partial(fortran, False), partial(python, inflow)]
        whole, new, sparse, reused = (1e6 * t / BATCH for t in median_seconds(calls, rounds=3 if quick else 61))
        for name, ours, theirs in (("default / out=", sparse, reused), ("clear / new array", whole, new)):
            detail = f"{ours:.0f} us / {theirs:.0f} us"
            yield Figure(f"{size} step, Fortran / Python, {name}", ours / theirs, detail, at_most=1.2)
        yield Figure(f"{size} step from Fortran, clear / default", whole / sparse)

        steps, before = 2_000 if quick else 100_000, resident()
        fortran(True, steps)
        detail = f"{resident():.1f} MB / {before:.1f} MB"
        yield Figure(f"host memory after {steps:,} more steps / before", resident() / before, detail, at_most=1.01)


def _build(folder: Path, *flags: str) -> Path:
    subprocess.run([sys.executable, "-m", "hdplugin", "bridge", folder], check=True, stdout=subprocess.DEVNULL)
    (folder / "host.F90").write_text(HOST)
    link = ["-L.", f"-Wl,-rpath,{folder}", "-lhdplugin"]
    compiler = [*os.environ.get("FC", "mpif90").split(), "-O2", "-ffpe-trap=invalid,zero,overflow"]
    subprocess.run([*compiler, *flags, "host.F90", *link, "-o", "host"], cwd=folder, check=True)
    return folder / "host"
