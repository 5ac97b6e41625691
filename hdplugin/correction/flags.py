"""What there is to know about a site's factors."""

from collections.abc import Sequence
from enum import IntFlag

import numpy as np

from ..arrays import Ints
from ..errors import warn
from ..phrases import first_few

NAMED = 10  # sites in one warning
MINOR_SHARE = 0.25  # of a mouth's water; gauges that see less may say little of the rest
USUAL_FACTORS = (0.1, 10.0)  # beyond an order of magnitude, a gauge in the wrong cell or unit is likelier than a bias


class Flag(IntFlag):
    """Factor files store these numbers, so they never change."""

    GAUGED = 1  # the mouth's own river has a gauge
    TRANSFERRED = 2  # factors from other mouths
    NO_DONOR = 4  # no gauged mouth in reach, so all factors are equal: 1, unless kriged or matched
    LOW_NEUTRAL = 8  # the factor is 1, as the range is empty or has no simulated flow
    MID_NEUTRAL = 16
    HIGH_NEUTRAL = 32
    MEAN_NEUTRAL = 64
    EXTREME = 128  # a fitted factor was beyond `USUAL_FACTORS`
    LIMITED = 256  # a factor was cut to the limits
    SEASON_MISSING = 512  # too few days in some season, which has the factors of the whole year
    CURVE_FALLS = 1024  # with HD's rule, more raw flow gives less corrected flow near a threshold
    NO_FLOW_DATA = 2048  # the run has no value here, so there are no factors
    MINOR_GAUGE = 4096  # the mouth's gauges see less than `MINOR_SHARE` of its water
    TIED = 8192  # many days are dry or equal, so the factors were scaled to keep the volume
    BOUNDED = 16384  # the factors changed the volume far more than at their source, so one plain factor replaced them
    KRIGED = 32768  # the factors were scaled to a kriged volume
    MATCHED = 65536  # the factors were scaled so that a basin's inflow meets its reference
    MONTHLY = 131072  # fitted on monthly means, and so without timing


def flag_names(flags: int) -> tuple[str, ...]:
    return tuple(str(flag.name).lower() for flag in Flag(int(flags)))


def warn_of_flags(names: Sequence[str], flags: Ints, limits: tuple[float, float]) -> None:
    """Name the sites whose factors need a look. ``limits`` are the least and the greatest factor of the fit."""
    remedy = "Check the cell and the units"
    if np.isinf(limits[1]):
        remedy += ", or set factor_limits"
    messages = {
        Flag.NO_FLOW_DATA: "no day with both values, so the flow stays as it is.",
        Flag.LOW_NEUTRAL | Flag.MID_NEUTRAL | Flag.HIGH_NEUTRAL: (
            "a range of flow is empty or has no simulated water, so its factor is the neutral 1."
        ),
        Flag.SEASON_MISSING: "too few days in some season, which gets the factors of the whole year.",
        Flag.MINOR_GAUGE: (
            f"less than {100 * MINOR_SHARE:g} % of the water at the mouth is gauged, yet all of it gets these factors. "
            "Check that they suit, or use fit.exclude."
        ),
        Flag.EXTREME: f"extreme factor, beyond {USUAL_FACTORS[0]:g} to {USUAL_FACTORS[1]:g}. {remedy}.",
        Flag.BOUNDED: (
            "factors from the paired days would change the volume of the whole run far more than observed, so the "
            "ratio of the means replaces them. Set fit.start and fit.end to the years of the gauges."
        ),
    }
    for flag, message in messages.items():
        found = [names[site] for site in np.flatnonzero(flags & flag).tolist()]
        if found:
            warn(f"{first_few(found, NAMED)}: {message}")
