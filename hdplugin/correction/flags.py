"""What there is to know about a site's factors."""

from enum import IntFlag

MINOR_SHARE = 0.25
USUAL_FACTORS = (0.1, 10.0)  # beyond an order of magnitude, a gauge in the wrong cell or unit is likelier than a bias


class Flag(IntFlag):
    """Factor files store these numbers, so they never change."""

    GAUGED = 1  # the mouth's own river has a gauge
    TRANSFERRED = 2  # factors lent by other mouths
    NO_DONOR = 4  # no gauged mouth in reach, so all factors are 1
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


def flag_names(flags: int) -> tuple[str, ...]:
    return tuple(str(flag.name).lower() for flag in Flag(int(flags)))
