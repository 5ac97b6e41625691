"""``hdplugin yac``."""

import argparse
import sys
import traceback
from pathlib import Path

from ..errors import HdPluginError

_FORM = "COMPONENT:GRID:FIELD"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", type=Path)
    parser.add_argument(
        "--river", default="HD:HD_GRID:river_runoff", type=_names, metavar=_FORM, help="default: %(default)s"
    )
    parser.add_argument("--ocean", required=True, type=_names, metavar=_FORM, help="the field that takes the inflow")
    parser.add_argument("--include-end", action="store_true", help="the models also exchange at YAC's end date")


def run(arguments: argparse.Namespace) -> None:
    try:
        from mpi4py import MPI  # first, or YAC may load another MPI library

        from ..couplers.yac_component import Partner, run_component
    except (ImportError, RuntimeError) as error:
        raise HdPluginError(f"YAC does not load ({error}). Install Open MPI, and hdplugin's extra 'yac'.") from None
    try:
        run_component(arguments.config, Partner(*arguments.river), Partner(*arguments.ocean), arguments.include_end)
    except HdPluginError as error:
        print(f"hdplugin: error: {error}", file=sys.stderr, flush=True)
        MPI.COMM_WORLD.Abort(2)  # the models would wait for ever
    except BaseException:
        traceback.print_exc()
        MPI.COMM_WORLD.Abort(1)


def _names(text: str) -> list[str]:
    if len(names := text.split(":")) != 3 or not all(names):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form {_FORM}")
    return names
