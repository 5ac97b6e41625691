"""``hdplugin adjust CONFIG``"""

import argparse
from pathlib import Path

from .. import commands


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG", help="a configuration with an 'adjust' section")


def run(arguments: argparse.Namespace) -> None:
    print(commands.adjust(arguments.config))
