"""The units of a river model's output: those that it states, or else the setting ``river.units``."""

from collections.abc import Sequence

from ...errors import HdPluginError, warn
from ...files.units import DISCHARGE, MASS_FLOW, WATER, Units, parse_units
from ..network.river_network import RiverNetwork

_KNOWN = (DISCHARGE, MASS_FLOW, WATER)


def choose_units(
    stated: Sequence[tuple[str, str]], setting: str | None, network: RiverNetwork
) -> tuple[list[Units], list[str]]:
    """Units for each pair of a variable's name in messages and the units that it states, and lines to print.

    They are a flow, or on a runoff network perhaps water per area.
    """
    given = parse_units(setting or "")
    if setting and given.kind not in _KNOWN:
        raise HdPluginError(f"river.units: {setting!r} is no unit of discharge. Give m3 s-1, l s-1 or ft3 s-1.")
    chosen = []
    notes = []
    overruled = []
    for where, text in stated:
        units = parse_units(text)
        if units.kind not in _KNOWN:
            found = f"unknown units {text!r}" if text else "no units"
            if not setting:
                raise HdPluginError(f"{where} has {found}. Say what they are with river.units, such as m3 s-1.")
            units = given
            notes = [f"Discharge is in {setting} (river.units), as the files have {found}."]
        elif setting and units != given:
            overruled.append(f"{where} states its units, {text!r}, so river.units has no effect on it.")
        if units.kind == WATER:
            _require_runoff_network(where, units, network)
        chosen.append(units)
    if overruled:
        warn(f"{overruled[0]} Remove the setting, or correct the file if it is wrong.")
    fluxes = [units for units in chosen if units.kind == WATER]
    if fluxes:
        notes.append(f"The runoff in {fluxes[0].text} becomes discharge by the area of each cell.")
    return chosen, notes


def _require_runoff_network(where: str, units: Units, network: RiverNetwork) -> None:
    if network.only_mouths:
        raise HdPluginError(f"{where} is in {units.text!r}, which is no unit of discharge. Convert it to m3 s-1.")
    if not network.runoff:
        raise HdPluginError(
            f"{where} is a flux or depth of water ({units.text}), not discharge, and would count only in the "
            f"mouths' own cells of {network.path}. Give routed discharge in m3 s-1. If the file holds runoff into "
            "the sea, as for CORE2 and JRA55-do, give it as river.network too."
        )
