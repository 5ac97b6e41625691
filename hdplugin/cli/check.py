"""``hdplugin check [CONFIG]``"""

import argparse
from pathlib import Path

from .. import commands
from .arguments import add_config, config_path

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".html", ".htm")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser, "a YAML configuration or HD's namelist.hd")
    parser.add_argument("--all", action="store_true", help="list every mouth, not only the first few of each kind")
    parser.add_argument("--links", metavar="FILE", help="write every river and its target, as .csv or .geojson")
    parser.add_argument(
        "--plot",
        nargs="?",
        const=True,
        default=False,
        metavar="FILE",
        help="draw the mapping; .html gives a map that zooms (default: CONFIG's name with _map.png)",
    )


def run(arguments: argparse.Namespace) -> None:
    plot = arguments.plot
    if arguments.config is None and isinstance(plot, str) and _is_config(Path(plot)):  # `check --plot CONFIG`
        arguments.config, plot = plot, True
    print(commands.check(config_path(arguments), plot=plot, all=arguments.all, links=arguments.links))


def _is_config(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in (".yaml", ".yml") or (suffix not in _PICTURES and path.is_file())
