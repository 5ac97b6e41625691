"""``hdplugin adjust CONFIG``"""

import argparse
from importlib import import_module
from pathlib import Path

from ..config import load_config
from ..formats.output import check_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG", help="a configuration with an 'adjust' section")


def run(arguments: argparse.Namespace) -> None:
    config = load_config(arguments.config)
    settings = config.require("adjust")
    check_writable(settings.output, config.inputs("adjust", "river", "gauges"))
    print(import_module(f"..adjust.{settings.method}", __package__).adjust(config, settings))
