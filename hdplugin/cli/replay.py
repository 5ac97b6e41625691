"""``hdplugin replay [CONFIG]``"""

import argparse

from .. import commands
from ..step.parallel import launched_world
from .arguments import add_config, config_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser, "a YAML configuration or HD's namelist.hd")
    parser.add_argument("--serial", action="store_true", help="use no MPI, even under a launcher")


def run(arguments: argparse.Namespace) -> None:
    comm = None if arguments.serial else launched_world()
    result = commands.replay(config_path(arguments), comm=comm)
    if result.text:  # only rank 0 has any
        print(result)
