"""`Plugin`: what a river model or its coupler calls every step."""

import os
from types import TracebackType
from typing import Any, Self

from .arrays import Floats
from .config import Source, load_config
from .kernels import kernel_name
from .step.budget import Budget
from .step.run import Run


class Plugin:
    """Corrects discharge at river mouths and remaps it to the ocean. Create it with `from_config`.

    With a communicator every call is collective, and an error on one rank is raised on all.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._stepper = run, run.stepper

    @classmethod
    def from_config(cls, path: Source, comm: Any = None, river_cells: Any = None, ocean_cells: Any = None) -> Self:
        """Read and check everything that the YAML file or dict names. Collective over the mpi4py communicator ``comm``.

        ``river_cells`` and ``ocean_cells`` are this rank's flat C-order indices from 0, in any order, possibly none;
        fields on that grid are then 1-D over them. Left out, the rank holds the whole grid in the file's shape.
        """
        return cls(Run.start(lambda: load_config(path), comm, river_cells, ocean_cells))

    @property
    def kernel(self) -> str:
        """``"fortran"`` or ``"numpy"``. Not collective."""
        return kernel_name()

    def step(self, discharge: Any, time: Any = None, out: Any = None) -> Floats:
        """``remap(correct(discharge))``, touching only mouths and sinks. Collective.

        ``discharge`` is in m3/s and is not changed; the result is in ``ocean.units``. With ``out``, only the cells
        that can receive water are written, so clear it once. ``time`` is a datetime, cftime or numpy.datetime64.
        """
        return self._run.step(discharge, time, out)

    def correct(self, discharge: Any, time: Any = None) -> Floats:
        """A float64 copy of ``discharge`` (m3/s), corrected in every cell that has factors. Collective.

        This starts a step in the budget, which the next `remap` completes.
        """
        return self._run.correct(discharge, time)

    def remap(self, discharge: Any, out: Any = None) -> Floats:
        """Pass on sink water and move ``discharge`` (m3/s) to the ocean grid; ``out`` as in `step`. Collective.

        Only the first call after `correct` counts in the budget, so a host may remap its means too.
        """
        return self._run.remap(discharge, out)

    def budget(self) -> Budget:
        """The water budget of all ranks so far, the same on each. Collective while the plugin is open."""
        return self._run.budget()

    def write_restart(self, path: str | os.PathLike[str]) -> None:
        """Write the budget and the state of the correction, for ``run.restart_in`` on any number of ranks.

        Collective. Call it between steps: it ends a step that `correct` has started.
        """
        self._run.write_restart(path)

    def close(self) -> None:
        """Write ``run.restart_out`` if it is set, and release the communicator. Collective; call before MPI ends."""
        self._run.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._run.__exit__(kind, error, traceback)
