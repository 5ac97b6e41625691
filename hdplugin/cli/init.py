"""``hdplugin init FILES...``"""

import argparse
from typing import get_args

from .. import commands
from ..config.ocean import OceanModel


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "files or folders: a river network, its discharge, an ocean grid, and perhaps gauges"
    parser.add_argument("files", nargs="+", metavar="FILE", help=about)
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=get_args(OceanModel),
        default="cf",
        help="the ocean model whose files the replay writes (default: cf, plain NetCDF)",
    )


def run(arguments: argparse.Namespace) -> None:
    print(commands.init(arguments.files, format=arguments.format))
