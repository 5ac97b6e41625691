"""MPI. Nothing here imports mpi4py without a communicator, so a serial run needs no MPI library."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, cast

import numpy as np

from ..errors import HdPluginError, current_log

if TYPE_CHECKING:
    from mpi4py.MPI import Comm, Request

LEAVE_TIMEOUT = 10.0  # seconds that a failing rank waits for the others before it has the job aborted
_CALLS = ("start-up", "step", "correct", "remap", "budget", "write_restart", "close", "replay")

# How launchers tell a process the size of its job, the most specific first.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")


def launched_world() -> Comm | None:
    """MPI's world if a launcher started several copies of this process, else None, without loading MPI."""
    sizes = [(name, int(os.environ[name])) for name in _SIZE_VARIABLES if os.environ.get(name, "").isdecimal()]
    name, size = sizes[0] if sizes else ("", 1)
    if size == 1:
        return None
    remedy = "Use the launcher of the MPI library that mpi4py loads, or add --serial if each copy has its own job."
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise HdPluginError(f"started as {size} processes, but MPI does not load ({error}). {remedy}") from None
    if MPI.COMM_WORLD.Get_size() == 1:
        raise HdPluginError(
            f"started as {size} processes ({name}), but {MPI.get_vendor()[0]} sees separate jobs of one rank: "
            f"the launcher belongs to another MPI. {remedy}"
        )
    return MPI.COMM_WORLD


class Group:
    """The ranks that run one plugin, on a private copy of the host's communicator. All methods are collective."""

    def __init__(self, comm: Comm | None = None) -> None:
        self.rank, self.size = 0, 1
        self.comm: Comm | None = None  # stays None on one rank
        if comm is not None and comm.Get_size() > 1:
            self.rank, self.size = comm.Get_rank(), comm.Get_size()
            self.comm = comm.Dup()
        self.warnings = current_log()  # of the plugin or command that made this group
        self._broken = ""  # why no more collective calls can be made
        self._mine, self._all = np.zeros(3, np.int64), np.zeros(3, np.int64)

    def agree(self, call: str, error: Exception | None = None) -> None:
        """Raise on every rank if one has an ``error``, or if the ranks are not in the same ``call``.

        Every collective call starts with this one reduction, so ranks that are out of step still meet here.
        Under ``run.strict``, a warning on any rank counts as an error.
        """
        if error is None and self.warnings.strict:
            error = self.warnings.as_error()
        if self.comm is None:
            if error is not None:
                raise error
            return
        if self._broken:
            raise HdPluginError(self._broken)
        code = _CALLS.index(call)
        self._post(code, error).Wait()
        if self._all.tolist() != [0, self.size * code, self.size * code * code]:
            unexpected = None if isinstance(error, HdPluginError) else error  # only its traceback is of use
            raise HdPluginError(self._explain(call, error)) from unexpected

    def _post(self, code: int, error: BaseException | None) -> Request:
        assert self.comm is not None
        self._mine[:] = error is not None, code, code * code  # sums of codes and squares show any disagreement
        return self.comm.Iallreduce(self._mine, self._all)

    def _explain(self, call: str, error: BaseException | None) -> str:
        """The message for all ranks. Ranks that are in different calls cannot go on together."""
        reports = self.gather_all((call, _text_of(error)))
        calls = [name for name, _ in reports]
        failures = [(rank, text) for rank, (_, text) in enumerate(reports) if text]
        astray = [rank for rank, name in enumerate(calls) if name != calls[0]]
        if failures:
            rank, message = failures[0]
            if len(failures) < self.size:
                message += f" (on rank {rank})"
        else:
            message = (
                f"rank 0 is in {calls[0]} while rank {astray[0]} is in {calls[astray[0]]}. "
                "The plugin's calls are collective: make the same calls on every rank."
            )
        if astray:
            self._broken = message
        return message

    @contextmanager
    def together(self, call: str) -> Iterator[None]:
        """Run a block without collective calls; if it fails on one rank, it fails on all."""
        try:
            yield
        except Exception as error:
            self.agree(call, error)
        else:
            self.agree(call)

    def from_root[Result](self, call: str, function: Callable[[], Result]) -> Result:
        """Run ``function`` on rank 0 and give every rank its result, or its error."""
        with self.together(call):
            result = function() if self.rank == 0 else None
        return self.broadcast(result, 0)

    def broadcast[Result](self, value: Result | None, root: int) -> Result:
        """The Python object of the rank ``root``."""
        return cast(Result, value if self.comm is None else self.comm.bcast(value, root))

    def sum[Array: np.ndarray](self, values: Array) -> Array:
        """The elementwise sum over ranks, in place."""
        return self._reduce(values, "SUM")

    def minimum[Array: np.ndarray](self, values: Array) -> Array:
        """The elementwise minimum over ranks, in place."""
        return self._reduce(values, "MIN")

    def _reduce[Array: np.ndarray](self, values: Array, operation: str) -> Array:
        if self.comm is not None:
            from mpi4py import MPI

            self.comm.Allreduce(MPI.IN_PLACE, values, getattr(MPI, operation))
        return values

    def gather_all[Result](self, value: Result) -> list[Result]:
        """Every rank's small Python object."""
        return [value] if self.comm is None else self.comm.allgather(value)

    def ranks_here(self) -> int:
        """How many ranks run on this machine."""
        return self.gather_all(os.uname().nodename).count(os.uname().nodename)

    def leave(self, error: BaseException) -> None:
        """Leave because of an exception in the host, which the other ranks may not know of.

        They raise in their next call. If they make none in time, they are stuck elsewhere, and the job is aborted
        when this process ends.
        """
        if self.comm is None or self._broken:
            return
        request = self._post(_CALLS.index("close"), error)
        deadline = time.monotonic() + LEAVE_TIMEOUT
        while not request.Test():
            if time.monotonic() > deadline:
                from mpi4py.run import set_abort_status

                set_abort_status(1)
                self._broken = f"rank {self.rank} left with {error!r}."
                return
            time.sleep(0.001)
        self._broken = self._explain("close", error)

    def free(self) -> None:
        """Release the communicator."""
        if self.comm is not None and not self._broken:
            self.comm.Free()
            self._broken = "the plugin is closed. Create a new one."


def _text_of(error: BaseException | None) -> str:
    if error is None:
        return ""
    return str(error) if isinstance(error, HdPluginError) else repr(error)
