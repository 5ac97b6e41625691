"""Reading the set-up once and giving it to every rank."""

import dataclasses
import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..config import Config
from ..config.schema import Files
from ..errors import HdPluginError
from .parallel import Group
from .setup import Setup, read_setup


def shared_setup(group: Group, load: Callable[[], Config]) -> Setup:
    """Collective. Every rank loads its configuration, but only rank 0 opens the data files.

    A rank whose configuration names other files reads those too: copies on a local disk pass, anything else is refused.
    """
    with group.together("start-up"):
        config = load()
    setup = group.from_root("start-up", lambda: read_setup(config))
    with group.together("start-up"):
        has_same_settings = dataclasses.replace(config, path=setup.config.path) == setup.config
        if not has_same_settings and digest(read_setup(config)) != digest(setup):
            raise HdPluginError(
                f"{config.path}: its settings or files differ from those of {setup.config.path} on rank 0. "
                "Give every rank the same configuration."
            )
    return setup


def digest(value: object) -> str:
    """Text that changes with the content of a `Setup` or its parts. Paths do not count."""
    match value:
        case np.ndarray():
            return hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()
        case Path() | Files():
            return ""
        case list() | tuple():
            return repr([digest(item) for item in value])
        case dict():
            return digest(list(value.items()))
        case _ if dataclasses.is_dataclass(value):
            return digest([getattr(value, field.name) for field in dataclasses.fields(value) if field.compare])
        case _:
            return repr(value)
