"""``hdplugin fit CONFIG``"""

import argparse
from pathlib import Path

from .. import commands


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, help="a configuration with the sections river and fit")


def run(arguments: argparse.Namespace) -> None:
    print(commands.fit(arguments.config))
