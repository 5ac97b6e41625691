"""``hdplugin yac``."""

import argparse
import re
import sys
import traceback

from ..couplers.yac.timing import Duration, Partner
from ..couplers.yac.watchdog import Watchdog
from ..errors import HdPluginError
from .arguments import add_config, config_path

_FORM = "COMPONENT:GRID:FIELD"
_INSTALL = "Install Open MPI and hdplugin's extra 'yac', or mpi4py and YAC's Python bindings for the models' own."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_config(parser, "a configuration with the sections river and ocean")
    add("--river", default="HD:HD_GRID:river_runoff", metavar=_FORM, help="default: %(default)s")
    add("--ocean", required=True, metavar=_FORM, help="the field that takes the inflow")
    add("--lag", metavar="N", help="the models' lag, or the river's and the ocean's as N,N; default: as YAC tells")
    add("--period", metavar="ISO", help="how often the ocean receives, such as P1D; default: the longer time step")
    add("--include-end", action="store_true", help="models without a lag also exchange at YAC's end date")
    add("--timeout", type=_seconds, default=1800, metavar="SECONDS", help="the longest wait, 0 for none; default: 1800")


def run(arguments: argparse.Namespace) -> None:
    watchdog = Watchdog(arguments.timeout)
    try:
        with watchdog.waiting("MPI to start", "Check that the launcher belongs to the MPI library of mpi4py."):
            from mpi4py import MPI  # first, or YAC may load another MPI library
    except (ImportError, RuntimeError) as error:
        raise HdPluginError(f"MPI does not load ({error}). {_INSTALL}") from None
    watchdog.abort = lambda: MPI.COMM_WORLD.Abort(2)
    try:  # from here on the models wait for this process, so every fault must end them too
        try:
            from ..couplers.yac.component import Component, Options
        except (ImportError, RuntimeError) as error:
            raise HdPluginError(f"YAC does not load ({error}). {_INSTALL}") from None
        partners = _partner("--river", arguments.river), _partner("--ocean", arguments.ocean)
        period = Duration.parse(arguments.period) if arguments.period else None
        options = Options(*partners, _lags(arguments.lag), period, arguments.include_end)
        component = Component(config_path(arguments), options, watchdog)
        component.serve()
    except HdPluginError as error:
        print(f"hdplugin: error: {error}", file=sys.stderr, flush=True)
        MPI.COMM_WORLD.Abort(2)
    except BaseException:
        traceback.print_exc()
        MPI.COMM_WORLD.Abort(1)
    watchdog.abort = None
    if component.may_have_left_early:  # else the models need nothing more, and may take their time
        watchdog.watch("the models to end", "If they also exchange at YAC's end date, add --include-end.")


def _partner(flag: str, text: str) -> Partner:
    names = text.split(":")
    if len(names) != 3 or not all(names):
        raise HdPluginError(f"{flag} is {text!r}. Give it as {_FORM}.")
    return Partner(*names)


def _lags(text: str | None) -> tuple[int, ...]:
    if text is None:
        return ()
    text = text.replace(" ", "")
    if not re.fullmatch(r"\d{1,4}(,\d{1,4})?", text):
        raise HdPluginError(f"--lag is {text!r}. Give a number of time steps from 0, or two with a comma between.")
    return tuple(map(int, text.split(",")))


def _seconds(text: str) -> float:
    if not 0 <= float(text) <= 1e7:
        raise argparse.ArgumentTypeError("give seconds from 0 to 10 million")
    return float(text)
