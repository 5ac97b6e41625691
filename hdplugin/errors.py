"""The one exception users see, and warnings.

A command or a plugin gives each distinct warning once. Under ``run.strict`` a warning ends it, though not where it is
given, since often only one rank gives it. It becomes an error at the next point where that is safe: where the ranks
meet (`Group.agree`), before an output appears (`whole_file`), and when the command ends.
"""

import errno
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class HdPluginError(Exception):
    """A fault in the input or the set-up. The message reads ``<file>: <cause>. <Remedy>.``

    Examples
    --------
    >>> try:
    ...     plugin = Plugin.from_config("hdplugin.yaml")
    ... except HdPluginError as error:
    ...     print(error)
    """


def unreadable(path: Path, error: Exception) -> HdPluginError:
    """The error for a file that the system would not open."""
    cause = getattr(error, "strerror", error)
    return HdPluginError(f"{path}: cannot be read ({cause}). Check the path and the permissions.")


class OutOfMemoryError(HdPluginError, MemoryError):
    """Callers that catch either of the two keep working."""


# How NetCDF, HDF5, the loader of libraries and Python's threads say that a limit on memory was reached.
_NO_MEMORY = re.compile(
    r"(?i)memory allocation|can(no|')t allocate|failed to map segment|can't start new thread|bad_alloc"
)


@contextmanager
def memory_errors(path: Path | None = None) -> Iterator[None]:
    """Turn running out of memory, however it is reported, into a message. It names ``path`` if that was being read."""
    try:
        yield
    except HdPluginError:
        raise
    except (MemoryError, OSError, RuntimeError, ImportError) as error:
        by_number = getattr(error, "errno", None) == errno.ENOMEM
        if not (isinstance(error, MemoryError) or by_number or _NO_MEMORY.search(str(error))):
            raise
        where = f"{path}: out of memory while reading it" if path else "out of memory"
        detail = f" ({error})" if str(error) else ""
        raise OutOfMemoryError(
            f"{where}{detail}. Ask for more memory for the job (see also `ulimit -v`), run fewer ranks on a node, or "
            "cut the files to the region and the period that you need."
        ) from None


class WarningLog:
    """The warnings of one command or one plugin, on one rank."""

    def __init__(self) -> None:
        self.strict = False  # `run.strict`; set when the configuration is loaded
        self._given: dict[str, None] = {}  # a set that keeps its order

    def warn(self, message: str) -> None:
        """Log to the ``hdplugin`` logger, which writes to standard error unless the host configures it."""
        if message not in self._given:
            self._given[message] = None
            logging.getLogger("hdplugin").warning("hdplugin: warning: %s", message)

    def as_error(self) -> HdPluginError | None:
        """The error that ``run.strict`` makes of the first warning; None without either."""
        if not (self.strict and self._given):
            return None
        return strict_error(next(iter(self._given)))


class HeldWarnings(WarningLog):
    """Keeps warnings in `held` and shows none, for a look at a file that may come to nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.held: list[str] = []

    def warn(self, message: str) -> None:
        if message not in self.held:
            self.held.append(message)


def strict_error(warning: str) -> HdPluginError:
    """The error that ``run.strict`` makes of a warning."""
    return HdPluginError(f"{warning} run.strict makes this warning an error; set it to false to go on.")


_current: ContextVar[WarningLog | None] = ContextVar("hdplugin_warnings", default=None)


def current_log() -> WarningLog:
    """The log of the running command or plugin. Outside any, a new one."""
    return _current.get() or WarningLog()


@contextmanager
def warning_scope(log: WarningLog | None = None) -> Iterator[None]:
    """Send the warnings of a block, or of a decorated function, to ``log``. By default that is `current_log`."""
    token = _current.set(log or current_log())
    try:
        yield
        stop_if_strict()
    finally:
        _current.reset(token)


def warn(message: str) -> None:
    """Give a warning, unless the running command or plugin has given it already. Never raises."""
    current_log().warn(message)


def stop_if_strict() -> None:
    """Raise if ``run.strict`` is set and there was a warning. Not collective."""
    error = current_log().as_error()
    if error:
        raise error
