"""The one exception users see, and warnings."""

import logging


class HdPluginError(Exception):
    """A fault in the input or the set-up. The message reads ``<file>: <cause>. <Remedy>.``"""


def warn(message: str) -> None:
    """Log to the ``hdplugin`` logger, which writes to standard error unless the host configures it."""
    logging.getLogger("hdplugin").warning("hdplugin: warning: %s", message)
