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
from ..errors import HdPluginError, memory_errors

COMMANDS = {
    "demo": "make a synthetic example, then fit, replay and evaluate it",
    "init": "write hdplugin.yaml for your files",
    "show": "say what a file is taken for",
    "check": "validate a set-up, and show where each river goes",
    "fit": "fit correction factors to gauges",
    "evaluate": "score the correction against gauges and write a report",
    "replay": "correct and remap stored discharge",
    "gauges": "show what is read from gauge files",
    "map": "write the mapping for HD or a coupler",
    "adjust": "correct the weather or runoff that drives a river model",
    "bridge": "build the library for Fortran and C hosts",
    "yac": "run as a YAC component between a river model and an ocean",
}

BAD_INPUT = 2
INTERRUPTED = 130  # as a shell reports SIGINT
PIPE_CLOSED = 141  # and SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return the exit status. Without ``argv``, the words are those of this process."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # batch jobs often have an ASCII locale, and names do not
        sys.stdout.reconfigure(errors="backslashreplace")
    if argv is None:
        _tune_own_process()
        argv = sys.argv[1:]
    try:
        with memory_errors():
            arguments = _parser(argv).parse_args(argv)
            arguments.run(arguments)
        sys.stdout.flush()
    except HdPluginError as error:
        print(f"hdplugin: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("hdplugin: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as in `hdplugin gauges --csv | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    return 0


def _tune_own_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the cores of other ranks
    atexit.register(gc.freeze)  # spares the last collection, a twentieth of a year's replay


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """Only the command that ``words`` start with gets its arguments, so that no other is imported."""
    parser = argparse.ArgumentParser(
        prog="hdplugin",
        description="Bias-correct river discharge and deliver it to ocean models.",
        epilog="Start with `hdplugin init FILES...`, or with `hdplugin demo` if you have no files at hand.",
    )
    parser.add_argument("--version", action="version", version=f"hdplugin {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if words and words[0] == name:
            module = import_module(f".{name}", __name__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
