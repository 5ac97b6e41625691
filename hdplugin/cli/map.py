"""``hdplugin map CONFIG --output FILE``"""

import argparse
from pathlib import Path

from .. import commands
from ..remap import weights
from ..remap.command import FORMATS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG")
    parser.add_argument("--output", "-o", required=True, type=Path, metavar="FILE")
    parser.add_argument("--format", choices=FORMATS, default="scrip", help="default: scrip")
    parser.add_argument(
        "--grid-names",
        nargs=2,
        default=(weights.RIVER_GRID, weights.OCEAN_GRID),
        metavar=("RIVER", "OCEAN"),
        help="as the coupler calls them; YAC checks them (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> None:
    print(commands.map(arguments.config, arguments.output, format=arguments.format, grid_names=arguments.grid_names))
