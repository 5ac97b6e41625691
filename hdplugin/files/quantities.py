"""The former home of `units`."""

from .units import DISCHARGE, MEAN_MONTH, TEMPERATURE, WATER, Units, counts_dates, parse_units, seconds_in

__all__ = ["DISCHARGE", "MEAN_MONTH", "TEMPERATURE", "WATER", "Units", "counts_dates", "parse_units", "seconds_in"]
