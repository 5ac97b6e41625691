"""``hdplugin map [CONFIG] --output FILE``"""

import argparse
from pathlib import Path

from .. import commands
from ..remap.command import FORMATS
from ..remap.conventions import OCEAN_GRID, RIVER_GRID, VOLUME
from .arguments import add_config, config_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser, "a configuration with the sections river and ocean")
    parser.add_argument("--output", "-o", required=True, type=Path, metavar="FILE")
    parser.add_argument("--format", choices=FORMATS, default="scrip", help="default: scrip")
    parser.add_argument(
        "--grid-names",
        nargs=2,
        default=(RIVER_GRID, OCEAN_GRID),
        metavar=("RIVER", "OCEAN"),
        help="as the coupler calls them; YAC checks them (default: %(default)s)",
    )
    for side, default in (("river", "0"), ("ocean", "1 for an ICON grid, else 0")):
        about = f"the global index that the {side} model gives YAC for its first cell (default: {default})"
        parser.add_argument(f"--{side}-first-index", type=int, choices=(0, 1), help=about)
    parser.add_argument(
        "--source-units", metavar="UNITS", help=f"of the field that the coupler maps (default: {VOLUME})"
    )


def run(arguments: argparse.Namespace) -> None:
    names = "format", "grid_names", "river_first_index", "ocean_first_index", "source_units"
    print(commands.map(config_path(arguments), arguments.output, **{name: getattr(arguments, name) for name in names}))
