"""Timing calls and whole processes."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

# A child's peak memory starts from its parent's, so a small process in between starts and measures it.
_WATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


@dataclass(frozen=True)
class Figure:
    """One result, with the target it is held to, if any."""

    name: str
    value: float
    detail: str = ""  # the measurements behind it
    at_most: float | None = None
    at_least: float | None = None

    def __str__(self) -> str:
        verdict = ""
        if self.at_most is not None:
            verdict = f"<= {self.at_most:g} {'met' if self.value <= self.at_most else 'MISSED'}"
        if self.at_least is not None:
            verdict = f">= {self.at_least:g} {'met' if self.value >= self.at_least else 'MISSED'}"
        return f"{self.name:62} {self.value:8.2f}  {verdict:15} {self.detail}"


def median_seconds(calls: Sequence[Callable[[], object]], rounds: int, repeat: int = 1) -> list[float]:
    """Seconds per call for each of ``calls``. They take turns, so that a busy spell hits all alike."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds):
        for call, mine in zip(calls, times, strict=True):
            start = time.perf_counter()
            for _ in range(repeat):
                call()
            mine.append((time.perf_counter() - start) / repeat)
    return [statistics.median(mine) for mine in times]


def run_process(*command: str | Path) -> tuple[float, float]:
    """Wall seconds and peak resident MB of a whole process, which must succeed."""
    done = subprocess.run([sys.executable, "-S", "-c", _WATCH, *command], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    seconds, kibibytes = done.stdout.split()
    return float(seconds), int(kibibytes) * 1024 / 1e6


def run_hdplugin(*words: str | Path) -> tuple[float, float]:
    """`run_process` for the command line."""
    return run_process(sys.executable, "-m", "hdplugin", *words)


def mpi_command(ranks: int) -> list[str]:
    """Open MPI's launcher for ranks on this machine."""
    root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    local = ["--mca", "pml", "ob1", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]
    return [shutil.which("mpiexec.openmpi") or "mpiexec", *root, *local, "--oversubscribe", "-n", str(ranks)]
