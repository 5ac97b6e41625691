"""What a factor file says about the origin of its factors: flags, donors and gauges."""

import numpy as np

from ..correction.factor_writer import Note, places
from ..correction.flags import Flag
from ..rivers.network.river_network import RiverNetwork
from .mouths import GaugeFit, MouthFit
from .transfer import NO_DONOR

_FLAG_LABELS = {
    "flag_masks": np.array(list(Flag), np.int32),
    "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag),
}


def origin_notes(network: RiverNetwork, fit: MouthFit) -> dict[str, Note]:
    """The variables by name."""
    notes = _mouth_notes(fit) | _gauge_notes(network, fit.gauges)
    if fit.rejected:
        notes["rejected_id"] = Note(("rejected",), [rejection.gauge.id for rejection in fit.rejected])
        notes["rejected_reason"] = Note(("rejected",), [rejection.reason for rejection in fit.rejected])
    return notes


def _mouth_notes(fit: MouthFit) -> dict[str, Note]:
    axes = ("mouth", "donor")
    about_donor = {"long_name": "number of a mouth that gave factors", "_FillValue": NO_DONOR}
    return {
        "mouth_flags": Note(("mouth",), fit.flags, _FLAG_LABELS),
        "donor_mouth": Note(axes, fit.donors.index, about_donor),
        "donor_distance": Note(axes, fit.donors.distance_km, {"units": "km"}),
        "donor_weight": Note(axes, fit.donors.weight, {"units": "1"}),
    }


def _gauge_notes(network: RiverNetwork, gauges: GaugeFit) -> dict[str, Note]:
    axes, matches = ("gauge",), gauges.matches
    notes = {
        **places("gauge", network, np.array([match.cell for match in matches])),
        "gauge_id": Note(axes, [match.gauge.id for match in matches]),
        "gauge_river": Note(axes, [network.name_of(match.mouth) for match in matches]),
        "gauge_mouth": Note(axes, gauges.mouth, {"long_name": "number of the mouth"}),
        "gauge_days": Note(axes, gauges.pairs.days, {"long_name": "paired days"}),
        "gauge_flags": Note(axes, gauges.flags, _FLAG_LABELS),
        "gauge_weight": Note(axes, gauges.weight, {"long_name": "share in the mouth's factors", "units": "1"}),
        "gauge_volume_error": Note(
            axes, gauges.volume_error, {"long_name": "corrected over observed volume, less 1", "units": "1"}
        ),
        "gauge_distance": Note(axes, [float(match.distance_km) for match in matches], {"units": "km"}),
    }
    for part, shares in gauges.fit.shares.items():
        labels = {"long_name": f"share of the {part} correction used", "units": "1"}
        notes[f"gauge_{part}_share"] = Note(axes, shares, labels)
    return notes
