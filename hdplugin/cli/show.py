"""``hdplugin show FILE``"""

import argparse

from .. import commands


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a river network, discharge, an ocean grid, gauges or factors")


def run(arguments: argparse.Namespace) -> None:
    print(commands.show(arguments.file))
