"""The table of the gauges that a fit has used."""

import numpy as np

from ..correction.flags import flag_names
from ..correction.timing import lag_days
from ..files.table_output import aligned
from ..result import Table
from .mouths import GaugeFit

_NOT_PRINTED = ("river", "lon", "lat")
_HEADINGS = {
    "area_km2": "area km2",
    "cell_km2": "cell km2",
    "distance_km": "km",
    "factor_low": "low",
    "factor_mid": "mid",
    "factor_high": "high",
    "factor_mean": "mean",
    "volume_share": "volume",
    "shape_share": "shape",
    "season_share": "season",
    "delay_days": "delay days",
    "delay_left": "delay left",
    "volume_error": "volume error %",
}
_WHOLE = ("area_km2", "cell_km2", "distance_km", "delay_days", "delay_left", "volume_error")  # printed without decimals


def gauge_columns(gauges: GaugeFit) -> Table:
    """A row for each gauge. The volume error is in per cent.

    With timing, ``delay_days`` is how long the gauge lags behind the raw flow, and ``delay_left`` behind the corrected.
    """
    pairs, matches = gauges.pairs, gauges.matches
    columns = {
        "gauge": np.array([match.gauge.id for match in matches]),
        "river": np.array([pairs.network.name_of(match.mouth) for match in matches]),
        "lon": np.array([match.gauge.lon for match in matches]),
        "lat": np.array([match.gauge.lat for match in matches]),
        "days": pairs.days,
        "area_km2": np.array([match.gauge.area_km2 for match in matches]),
        "cell_km2": np.array([match.area_km2 for match in matches]),
        "distance_km": np.array([match.distance_km for match in matches]),
    }
    for name in ("Factor_Low", "Factor_Mid", "Factor_High", "Factor_Mean"):
        columns[name.lower()] = gauges.fit.parameters[name]
    for part, shares in gauges.fit.shares.items():
        columns[f"{part}_share"] = shares
    if gauges.fit.recipe.correction.timing:
        daily = np.where(pairs.monthly, np.nan, pairs.observed)
        columns["delay_days"] = lag_days(daily, behind=pairs.simulated)
        columns["delay_left"] = lag_days(daily, behind=gauges.corrected)
    columns["volume_error"] = 100 * gauges.volume_error
    columns["flags"] = np.array([" ".join(flag_names(flags)) for flags in gauges.flags])
    return Table(columns)


def printed(columns: Table) -> str:
    """`gauge_columns` for the terminal."""
    names = [name for name in columns if name not in _NOT_PRINTED]
    cells = [[_rounded(name, value) for value in columns[name].tolist()] for name in names]
    return aligned([_HEADINGS.get(name, name) for name in names], list(zip(*cells, strict=True)), ".3f")


def _rounded(name: str, value: float | str) -> float | str:
    if name in _WHOLE and isinstance(value, float) and np.isfinite(value):
        return round(value)
    return value
