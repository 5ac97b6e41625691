"""`Plugin`: what a river model or its coupler calls every step."""

import os
from types import TracebackType
from typing import TYPE_CHECKING, Self

from numpy.typing import ArrayLike

from .arrays import Floats
from .config import Source, load_config
from .kernels import kernel_name
from .step.budget import Budget
from .step.clock import Time
from .step.decomposition import Field
from .step.run import Run

if TYPE_CHECKING:
    from mpi4py.MPI import Comm


class Plugin:
    """Corrects discharge at river mouths, and remaps it to the ocean's grid.

    Create it with `from_config`, and call `step` once for each of the river model's steps. With a communicator every
    call is collective, and an error on one rank is raised on all.

    Examples
    --------
    >>> with Plugin.from_config("hdplugin.yaml") as plugin:
    ...     for time, discharge in river_model:
    ...         inflow = plugin.step(discharge, time)
    ...     print(plugin.budget())
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._stepper = run.stepper

    @classmethod
    def from_config(
        cls,
        path: Source,
        comm: Comm | None = None,
        river_cells: ArrayLike | None = None,
        ocean_cells: ArrayLike | None = None,
    ) -> Self:
        """Read and check everything that a configuration names. Collective.

        Parameters
        ----------
        path : str, path or dict
            A YAML file, or a dict of the same settings whose paths start from the working folder.
        comm : mpi4py.MPI.Comm, optional
            The ranks that share the grids. Without it no MPI library is loaded.
        river_cells, ocean_cells : array of int, optional
            This rank's cells as flat C-order indices from 0, in any order, possibly none. Fields on that grid are then
            1-D over them. If left out, the rank holds the whole grid in the shape of its file.

        Returns
        -------
        Plugin
            Ready for its first step, or for the one after ``run.restart_in``.

        Raises
        ------
        HdPluginError
            For any fault in the settings or the files.

        Examples
        --------
        >>> plugin = Plugin.from_config("hdplugin.yaml", MPI.COMM_WORLD, my_river_cells, my_ocean_cells)
        """
        return cls(Run.start(lambda: load_config(path), comm, river_cells, ocean_cells))

    @property
    def kernel(self) -> str:
        """Which loops make the step: ``"fortran"`` or ``"numpy"``. Both give the same bits. Not collective."""
        return kernel_name()

    def step(self, discharge: ArrayLike, time: Time | None = None, out: Field | None = None) -> Floats:
        """Correct the discharge and remap it, touching only mouths and sinks. Collective.

        Parameters
        ----------
        discharge : array
            In m3/s, on the river grid or over ``river_cells``. It is not changed.
        time : datetime, cftime date or numpy.datetime64, optional
            Of this step. Seasonal factors need it. So do volumes and the correction's state, unless
            ``run.step_seconds`` is set.
        out : array of float, optional
            Takes the result. Only the cells that can receive water are written, so clear it once.

        Returns
        -------
        array
            The inflow in ``ocean.units``, on the ocean grid or over ``ocean_cells``; ``out`` if that is given.

        Raises
        ------
        HdPluginError
            For a missing value at a mouth, a time that does not fit, or a flood that ``ocean.max_flux`` cannot place.
            Such a step changes nothing, and may be made again.

        Examples
        --------
        >>> inflow = plugin.step(discharge, np.datetime64("2001-01-01"))
        >>> plugin.step(next_discharge, np.datetime64("2001-01-02"), out=inflow)
        """
        return self._run.step(discharge, time, out)

    def correct(self, discharge: ArrayLike, time: Time | None = None) -> Floats:
        """Make the first half of a step, which the next `remap` completes in the budget. Collective.

        Parameters
        ----------
        discharge, time
            As for `step`.

        Returns
        -------
        array
            A float64 copy of ``discharge`` in m3/s, corrected in every cell that has factors.

        Examples
        --------
        >>> inflow = plugin.remap(plugin.correct(discharge, time))
        """
        return self._run.correct(discharge, time)

    def remap(self, discharge: ArrayLike, out: Field | None = None) -> Floats:
        """Pass on the water in sinks, and move the discharge to the ocean grid. Collective.

        Only the first call after `correct` counts in the budget, so a host may remap its means too.

        Parameters
        ----------
        discharge, out
            As for `step`.

        Returns
        -------
        array
            The inflow, as from `step`.

        Examples
        --------
        >>> mean_inflow = plugin.remap(monthly_mean)
        """
        return self._run.remap(discharge, out)

    def budget(self) -> Budget:
        """Add up where the water has gone so far. Collective while the plugin is open.

        Returns
        -------
        Budget
            Of all ranks, and the same on each. It includes the jobs before ``run.restart_in``.

        Examples
        --------
        >>> delivered_m3 = plugin.budget().volume("delivered")
        """
        return self._run.budget()

    def write_restart(self, path: str | os.PathLike[str]) -> None:
        """Write the budget and the correction's state. Collective.

        Call it between steps: it ends a step that `correct` has started.

        Parameters
        ----------
        path : str or path
            The NetCDF file to write. It serves as ``run.restart_in`` on any number of ranks, and as
            ``replay.restart_in``.

        Examples
        --------
        >>> plugin.write_restart("hdplugin_2002.nc")
        """
        self._run.write_restart(path)

    def close(self) -> None:
        """Write ``run.restart_out`` if it is set, and release the communicator. Collective.

        Call it before MPI ends. A ``with`` block does so, unless an error leaves it.

        Examples
        --------
        >>> plugin.close()
        >>> print(plugin.budget())  # still there, and no longer collective
        """
        self._run.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._run.__exit__(kind, error, traceback)
