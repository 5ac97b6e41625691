"""The loops of a step, in Fortran and in NumPy with identical bits, behind one switch."""

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ..errors import HdPluginError, warn
from . import fallback
from .processor import has_avx2


@cache
def kernel_name() -> str:
    """``fortran`` where it was built, else ``numpy``. The environment's HDPLUGIN_KERNEL insists on one."""
    wanted = os.environ.get("HDPLUGIN_KERNEL", "").lower()
    built = find_spec("._wrapped", __name__) is not None
    if wanted not in ("", "fortran", "numpy"):
        raise HdPluginError(f"HDPLUGIN_KERNEL is {wanted!r}. Set it to fortran or numpy, or unset it.")
    if wanted == "fortran" and not built:
        raise HdPluginError(
            "HDPLUGIN_KERNEL is fortran, but that kernel was not built. Install gfortran and reinstall."
        )
    return wanted or ("fortran" if built else "numpy")


@cache
def kernel() -> Any:
    """The active kernel, with the functions of `fallback`."""
    if kernel_name() == "numpy":
        return fallback
    try:
        module = import_module(".wrapped", __name__)
    except ImportError as error:
        raise HdPluginError(
            f"the Fortran kernel does not load ({error}). Load the compiler's libraries, reinstall hdplugin, "
            "or set HDPLUGIN_KERNEL=numpy."
        ) from None
    if module.NEEDS_AVX2 and not has_avx2():
        raise HdPluginError(
            "the Fortran kernel was built on a processor with AVX2, which this one lacks. Reinstall hdplugin here, "
            "or set HDPLUGIN_KERNEL=numpy."
        )
    return module.hdplugin_kernel


@cache
def announce_fallback() -> None:
    """Say once per process that NumPy stands in, unless the user asked for it."""
    if kernel_name() == "numpy" and not os.environ.get("HDPLUGIN_KERNEL"):
        warn("no Fortran compiler was found at installation, so the NumPy kernel runs: same results, slower steps.")
