"""The argument that most commands share."""

import argparse
import os
from pathlib import Path

from ..config import DEFAULT_FILE
from ..errors import HdPluginError


def add_config(parser: argparse.ArgumentParser, about: str) -> None:
    """Add the optional argument CONFIG, which `config_path` reads."""
    parser.add_argument("config", nargs="?", metavar="CONFIG", help=f"{about} (default: ./{DEFAULT_FILE})")


def config_path(arguments: argparse.Namespace) -> Path:
    """The configuration that was named, or else the one in the working folder."""
    if arguments.config is not None:
        return Path(arguments.config)
    if not os.path.lexists(DEFAULT_FILE):
        raise HdPluginError(
            f"no configuration is named, and this folder has no {DEFAULT_FILE}. "
            "Name one, or write one with `hdplugin init FILES...`."
        )
    return Path(DEFAULT_FILE)
