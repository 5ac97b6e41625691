"""Ending a coupled job that waits too long.

YAC holds Python's lock in its start-up calls, so no thread could keep the time. A child process does: this file, run as
a script, which therefore imports nothing of the package.
"""

import ctypes
import json
import os
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

GRACE = 3.0  # seconds in which the parent may end the job through MPI
SLOWER = 10  # a wait may last this many times the longest so far


class Watchdog:
    """Create it before MPI starts, since some networks do not survive a fork. Not collective."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds  # 0 for no limit
        self.delay = 0.0  # seconds more, so that one rank speaks first
        self.abort: Callable[[], object] | None = None  # ends the whole job, if Python is free to run it
        if seconds:
            command = [sys.executable, "-I", "-S", __file__, str(os.getpid())]
            orders, self._pipe = os.pipe()  # open until the process has ended, which may itself wait for the models
            child = subprocess.Popen(command, stdin=orders, stdout=subprocess.PIPE, bufsize=0)
            os.close(orders)
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # or Python would put that back when it ends
            libc = ctypes.CDLL(None)
            libc.signal(signal.SIGINT, libc._exit)  # needs no Python; the status is the signal's number, 2
            threading.Thread(target=self._listen, args=(child,), daemon=True).start()

    @contextmanager
    def waiting(self, what: str, remedy: str) -> Iterator[None]:
        """End the job with status 2 if the block takes too long, saying ``what`` it waited for."""
        self.watch(what, remedy)
        start = time.monotonic()
        try:
            yield
        finally:
            self._send(None, "")
        if self.seconds:
            self.seconds = max(self.seconds, SLOWER * (time.monotonic() - start))

    def watch(self, what: str, remedy: str) -> None:
        """As `waiting`, until the process ends."""
        message = f"waited {self.seconds:.0f} s for {what}. {remedy} If the models are only slow, raise --timeout."
        self._send(self.seconds + self.delay, message)

    def _send(self, seconds: float | None, message: str) -> None:
        if self.seconds:
            os.write(self._pipe, json.dumps([seconds, message]).encode() + b"\n")

    def _listen(self, child: subprocess.Popen[bytes]) -> None:
        if child.stdout and child.stdout.read(1) and self.abort:
            self.abort()


def _keep_time(parent: int) -> None:
    """Follow the latest order on standard input. If its seconds pass without another, end the parent."""
    seconds, message, pending = None, "", b""
    while select.select([0], [], [], seconds)[0]:
        received = os.read(0, 65536)
        if not received:  # the parent has ended
            return
        *lines, pending = (pending + received).split(b"\n")
        if lines:
            seconds, message = json.loads(lines[-1])
    print(f"hdplugin: error: {message}", file=sys.stderr, flush=True)
    os.write(1, b"!")
    time.sleep(GRACE)
    if os.getppid() == parent:
        os.kill(parent, signal.SIGINT)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _keep_time(int(sys.argv[1]))
