"""``hdplugin evaluate CONFIG``"""

import argparse
from pathlib import Path

from .. import commands


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, help="a configuration with the section fit or evaluate")


def run(arguments: argparse.Namespace) -> None:
    print(commands.evaluate(arguments.config))
