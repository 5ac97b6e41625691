"""``hdplugin adjust``: run the configured upstream method."""

from importlib import import_module

from ..config import Config
from ..files.output import check_writable
from ..result import Result


def run(config: Config) -> Result:
    settings = config.require("adjust")
    check_writable(settings.output, config.inputs("adjust", "river", "gauges"))
    method = import_module(f".{settings.method}.command", __package__)
    return Result(method.adjust(config, settings), (settings.output,))
