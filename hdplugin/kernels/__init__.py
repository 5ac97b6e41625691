"""The loops of a step, in Fortran and in NumPy with identical bits, behind one switch."""

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from ..errors import HdPluginError, warn
from . import fallback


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
    if wanted:
        return wanted
    return "fortran" if built else "numpy"


@cache
def kernel() -> ModuleType:
    """Return the active kernel: `fallback`, or the Fortran module with the same functions."""
    if kernel_name() == "numpy":
        return fallback
    try:
        module = import_module(fortran_build(), __name__)
    except ImportError as error:
        raise HdPluginError(
            f"the Fortran kernel does not load ({error}). Load the compiler's libraries, reinstall hdplugin, "
            "or set HDPLUGIN_KERNEL=numpy."
        ) from None
    return module.hdplugin_kernel


def fortran_build() -> str:
    """The module with the fastest build of the Fortran kernel that this node can run. All give the same bits."""
    if _has_avx2() and find_spec("._wrapped_avx2", __name__):
        return ".wrapped_avx2"
    return ".wrapped"


def _has_avx2() -> bool:
    """NumPy has asked the processor, and heeds NPY_DISABLE_CPU_FEATURES. False where it does not tell."""
    features = getattr(import_module("numpy._core._multiarray_umath"), "__cpu_features__", {})
    level_allowed = features.get("X86_V3", True)  # from NumPy 2.4 on, AVX2 is switched off with its level
    return bool(features.get("AVX2") and level_allowed)


@cache
def announce_fallback() -> None:
    """Say once per process that NumPy stands in, unless the user asked for it."""
    if kernel_name() == "numpy" and not os.environ.get("HDPLUGIN_KERNEL"):
        warn("no Fortran compiler was found at installation, so the NumPy kernel runs: same results, slower steps.")
