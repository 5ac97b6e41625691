"""``hdplugin adjust [CONFIG]``"""

import argparse

from .. import commands
from .arguments import add_config, config_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser, "a configuration with the section adjust")


def run(arguments: argparse.Namespace) -> None:
    print(commands.adjust(config_path(arguments)))
