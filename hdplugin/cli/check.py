"""``hdplugin check CONFIG``"""

import argparse

from .. import commands
from ..errors import HdPluginError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", nargs="?", metavar="CONFIG", help="a YAML configuration or HD's namelist.hd")
    parser.add_argument("--all", action="store_true", help="list every mouth, not only the first few of each kind")
    parser.add_argument(
        "--plot",
        nargs="?",
        const=True,
        default=False,
        metavar="FILE",
        help="draw the mapping (default: CONFIG's name with _map.png)",
    )


def run(arguments: argparse.Namespace) -> None:
    config, plot = arguments.config, arguments.plot
    if config is None:  # in `check --plot CONFIG`, the option has taken it
        if isinstance(plot, bool):
            raise HdPluginError("no configuration is named. Write: hdplugin check CONFIG")
        config, plot = plot, True
    print(commands.check(config, plot=plot, all=arguments.all))
