"""What a factor file says about the origin of its factors: flags, donors and gauges."""

import numpy as np

from ..correction.factor_writer import Note, places
from ..correction.flags import Flag
from ..rivers.network.river_network import RiverNetwork
from .mouths import MouthFit

_FLAGS = {"flag_masks": np.array(list(Flag), np.int32), "flag_meanings": " ".join(str(f.name).lower() for f in Flag)}


def origin_notes(network: RiverNetwork, fit: MouthFit) -> dict[str, Note]:
    lent, gauge, matches = ("mouth", "donor"), ("gauge",), fit.gauges
    mouths = np.searchsorted(network.mouths, [match.mouth for match in matches])
    notes = {
        "mouth_flags": Note(("mouth",), fit.flags, _FLAGS),
        "donor_mouth": Note(
            lent, fit.donors.index, {"long_name": "number of a mouth that lent factors", "_FillValue": -1}
        ),
        "donor_distance": Note(lent, fit.donors.distance_km, {"units": "km"}),
        "donor_weight": Note(lent, fit.donors.weight, {"units": "1"}),
        **places("gauge", network, np.array([match.cell for match in matches])),
        "gauge_id": Note(gauge, [match.gauge.id for match in matches]),
        "gauge_river": Note(gauge, [network.name_of(match.mouth) for match in matches]),
        "gauge_mouth": Note(gauge, mouths, {"long_name": "number of the mouth"}),
        "gauge_days": Note(gauge, fit.gauge_days, {"long_name": "paired days"}),
        "gauge_flags": Note(gauge, fit.gauge_flags, _FLAGS),
        "gauge_weight": Note(gauge, fit.gauge_weight, {"long_name": "share in the mouth's factors", "units": "1"}),
        "gauge_volume_error": Note(
            gauge, fit.gauge_volume_error, {"long_name": "corrected over observed volume, less 1", "units": "1"}
        ),
        "gauge_distance": Note(gauge, [float(match.distance_km) for match in matches], {"units": "km"}),
    }
    for part, shares in fit.gauge_shares.items():
        labels = {"long_name": f"share of the {part} correction used", "units": "1"}
        notes[f"gauge_{part}_share"] = Note(gauge, shares, labels)
    if fit.rejected:
        notes["rejected_id"] = Note(("rejected",), [rejection.gauge.id for rejection in fit.rejected])
        notes["rejected_reason"] = Note(("rejected",), [rejection.reason for rejection in fit.rejected])
    return notes
