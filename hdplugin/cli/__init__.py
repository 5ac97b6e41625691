"""The command line. Each command is a module with ``add_arguments(parser)`` and ``run(arguments)``."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from .. import __version__
from ..errors import HdPluginError, warning_scope

COMMANDS = {
    "demo": "make a synthetic example, then fit, replay and evaluate it",
    "check": "validate a set-up before a job is queued",
    "replay": "correct and remap stored discharge",
    "map": "write the mapping for HD or a coupler",
    "gauges": "show what is read from gauge files",
    "fit": "fit correction factors to gauges",
    "evaluate": "score the correction against gauges and write a report",
    "adjust": "correct the weather or runoff that drives a river model",
    "bridge": "build the library for Fortran and C hosts",
    "yac": "run as a YAC component between a river model and an ocean",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return the exit status: 2 for a fault in the input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # batch jobs often have an ASCII locale, and names do not
        sys.stdout.reconfigure(errors="backslashreplace")
    if argv is None:  # a process of our own
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the cores of other ranks
        atexit.register(gc.freeze)  # spares the last collection, a twentieth of a year's replay
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="hdplugin", description="Bias-correct river discharge and deliver it to ocean models."
    )
    parser.add_argument("--version", action="version", version=f"hdplugin {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, purpose in COMMANDS.items():
            command = commands.add_parser(name, help=purpose, description=purpose)
            if words[:1] == [name]:  # import only the command that runs
                module = import_module(f".{name}", __name__)
                module.add_arguments(command)
                command.set_defaults(run=module.run)
        arguments = parser.parse_args(words)
        with warning_scope():
            status = arguments.run(arguments) or 0
        sys.stdout.flush()
    except HdPluginError as error:
        print(f"hdplugin: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("hdplugin: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `hdplugin gauges --csv | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
