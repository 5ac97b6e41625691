"""Bias-correct river discharge and deliver it to ocean models.

Only the names in ``__all__`` are public. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import HdPluginError

if TYPE_CHECKING:
    from . import commands
    from .correction.fit import fit_correction
    from .plugin import Plugin

__version__ = "0.2.0"
__all__ = ["HdPluginError", "Plugin", "commands", "fit_correction"]

_MODULES = {"Plugin": ".plugin", "fit_correction": ".correction.fit"}


def __getattr__(name: str) -> Any:
    if name == "commands":
        return import_module(".commands", __name__)
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
