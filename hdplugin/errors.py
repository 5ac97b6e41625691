"""The one exception users see, and warnings."""

import logging
from pathlib import Path


class HdPluginError(Exception):
    """A fault in the input or the set-up. The message reads ``<file>: <cause>. <Remedy>.``"""


def unreadable(path: Path, error: Exception) -> HdPluginError:
    """The error for a file that the system would not open."""
    cause = getattr(error, "strerror", error)
    return HdPluginError(f"{path}: cannot be read ({cause}). Check the path and the permissions.")


def warn(message: str) -> None:
    """Log to the ``hdplugin`` logger, which writes to standard error unless the host configures it."""
    logging.getLogger("hdplugin").warning("hdplugin: warning: %s", message)
