"""``hdplugin replay CONFIG``"""

import argparse

from .. import commands
from ..step.parallel import launched_world


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a YAML configuration or HD's namelist.hd")
    parser.add_argument("--serial", action="store_true", help="use no MPI, even under a launcher")


def run(arguments: argparse.Namespace) -> None:
    if text := str(commands.replay(arguments.config, comm=None if arguments.serial else launched_world())):
        print(text)
