"""The Python end of ``libhdplugin``. Importing it prepares an interpreter that lives inside another program."""

import os
import signal  # noqa: F401  takes SIGINT when first imported; bridge.c gives it back after the first call only
import struct
import sys
import traceback
from collections.abc import Callable
from functools import cache, lru_cache
from importlib import import_module
from typing import TYPE_CHECKING

from ..errors import HdPluginError

if TYPE_CHECKING:
    from cffi import FFI

DONE, REFUSED, OUT_OF_STEP = 1, 2, 3  # as in bridge.c
_ARGUMENT = struct.Struct("Pqqqq")  # address, type, rank, first extent, size
_TYPES = {1: "float64", 2: "intc", 3: "uint8"}


def _load_libraries() -> None:
    """Import the packages that bring libraries of their own, so that they and the host's do not mix."""
    flags, environment = sys.getdlopenflags(), dict(os.environ)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # else every rank starts a thread for every core
    try:
        import_module("numpy")
        # Without this flag they would bind to the host's netCDF and HDF5, and crash. mpi4py must not have it.
        sys.setdlopenflags(flags | getattr(os, "RTLD_DEEPBIND", 0))
        import_module("netCDF4")
        import_module("h5py")
    finally:
        sys.setdlopenflags(flags)
        for name in ("OPENBLAS_NUM_THREADS", "HDF5_PLUGIN_PATH"):  # netCDF4 points the second at its own filters
            os.environ.pop(name, None)
            if name in environment:
                os.environ[name] = environment[name]


def entry_point(ffi: FFI) -> Callable[..., int]:
    """The function behind ``hdplugin_call``: it runs a function of `host`, or with the prefix ``hd.`` of `hd`."""
    _load_libraries()
    import numpy as np

    from . import host

    @cache
    def function(name: bytes) -> Callable[..., None]:
        module, _, attribute = name.decode().rpartition(".")
        owner = import_module(".hd", __package__).run if module else host
        return getattr(owner, attribute)

    @lru_cache(maxsize=64)
    def view(address: int, kind: int, rank: int, first_extent: int, size: int) -> np.ndarray | None:
        if kind not in _TYPES:
            return None
        dtype = np.dtype(_TYPES[kind])
        if not address or size <= 0:  # a null pointer thus has a size that is refused, unless nothing is needed
            return np.empty((0,) * rank, dtype)
        values = np.frombuffer(ffi.buffer(ffi.cast("char *", address), size * dtype.itemsize), dtype)
        if rank == 0:
            return values.reshape(())
        if rank == 1:
            return values
        return values.reshape(-1, *(1,) * (rank - 2), first_extent)  # Fortran's first extent is C's last

    @lru_cache(maxsize=64)  # a host passes the same few addresses at every step
    def views(arguments: bytes) -> tuple[np.ndarray | None, ...]:
        return tuple(view(*argument) for argument in _ARGUMENT.iter_unpack(arguments))

    def call(name: FFI.CData, arguments: FFI.CData, size: int, message: FFI.CData, capacity: int) -> int:
        try:
            function(ffi.string(name))(*views(ffi.buffer(arguments, size)[:]))
            return DONE
        except HdPluginError as error:
            status, text = REFUSED, str(error)
        except BaseException as error:
            traceback.print_exc()
            status = OUT_OF_STEP if host.in_parallel else REFUSED  # the other ranks know nothing of it
            text = f"unexpected {error!r}"
        encoded = text.encode(errors="replace")[: capacity - 1] + b"\0"
        ffi.memmove(message, encoded, len(encoded))
        return status

    return call
