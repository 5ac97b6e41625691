"""Writing factor files that both HD and `read_factors` read."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..correction.auto import PARTS
from ..correction.factor_file import FORMAT_VERSION
from ..correction.flags import Flag
from ..correction.methods import AXES
from ..files.missing import HD_MISSING
from ..files.output import add_axes, add_variable, new_dataset
from ..rivers.network import RiverNetwork
from .mouths import MouthFit

_LONG_NAMES = {
    "Factor_Mean": "factor for the mean bias",
    "Factor_Low": "factor for low flow",
    "Factor_Mid": "factor for middle flow",
    "Factor_High": "factor for high flow",
    "Perc_Low": "simulated daily flow at which low flow ends",
    "Perc_High": "simulated daily flow at which high flow starts",
    "Factor_Seasonal": "factors for low, middle and high flow in the middle of each month",
    "Perc_Seasonal": "low and high threshold in the middle of each month",
    "Factor_Quantile": "observed over simulated quantile",
    "Perc_Quantile": "quantiles of simulated daily flow",
    "Factor_Auto": "factor at each quantile in the middle of each month",
    "Perc_Auto": "quantiles of simulated daily flow",
}
_FLAGS: dict[str, Any] = {
    "flag_masks": np.array(list(Flag), np.int32),
    "flag_meanings": " ".join(str(f.name).lower() for f in Flag),
}


def write_factors(
    path: Path, network: RiverNetwork, fit: MouthFit, attributes: dict[str, str], inputs: Iterable[Path]
) -> None:
    """HD's six variables as fields in the network's layout, and all else by mouth and by gauge."""
    with new_dataset(path, inputs) as dataset:
        dataset.setncatts({"title": "Bias correction parameters", "hdplugin_format_version": str(FORMAT_VERSION)})
        dataset.setncatts(attributes)
        if network.gridded:
            add_axes(dataset, network.lon, network.lat)
        for name, values in fit.parameters.items():
            labels = {"long_name": _LONG_NAMES[name], "units": "m3 s-1" if name.startswith("Perc") else "1"}
            if name in AXES:
                _add(dataset, name, (*AXES[name], "mouth"), values, **labels)
            else:
                _add_field(dataset, name, network, values, **labels)
        numbers = np.where(fit.flags & Flag.NO_FLOW_DATA, np.nan, np.arange(len(fit.flags)))
        _add_field(dataset, "mouth_number", network, numbers, long_name="position along mouth, from 0")
        _add_mouths(dataset, network, fit)
        _add_gauges(dataset, network, fit)


def _add_mouths(dataset: Any, network: RiverNetwork, fit: MouthFit) -> None:
    _add_places(dataset, "mouth", network, network.mouths)
    add_variable(dataset, "mouth_flags", ("mouth",), fit.flags.astype(np.int32), **_FLAGS)
    axes, donors = ("mouth", "donor"), fit.donors
    index = donors.index.astype(np.int32)
    add_variable(dataset, "donor_mouth", axes, index, long_name="number of a mouth that lent factors", _FillValue=-1)
    _add(dataset, "donor_distance", axes, donors.distance_km, units="km")
    _add(dataset, "donor_weight", axes, donors.weight, units="1")


def _add_gauges(dataset: Any, network: RiverNetwork, fit: MouthFit) -> None:
    axes, matches = ("gauge",), fit.gauges
    _add_places(dataset, "gauge", network, np.array([match.cell for match in matches]))
    _add_text(dataset, "gauge_id", "gauge", [match.gauge.id for match in matches])
    mouths = np.searchsorted(network.mouths, [match.mouth for match in matches]).astype(np.int32)
    add_variable(dataset, "gauge_mouth", axes, mouths, long_name="number of the mouth")
    add_variable(dataset, "gauge_days", axes, fit.gauge_days.astype(np.int32), long_name="paired days")
    add_variable(dataset, "gauge_flags", axes, fit.gauge_flags.astype(np.int32), **_FLAGS)
    _add(dataset, "gauge_weight", axes, fit.gauge_weight, long_name="share in the mouth's factors", units="1")
    _add(dataset, "gauge_distance", axes, np.array([match.distance_km for match in matches]), units="km")
    for part, shares in zip(PARTS, fit.gauge_shares, strict=False):
        _add(dataset, f"gauge_{part}_share", axes, shares, long_name=f"share of the {part} correction used", units="1")
    if fit.rejected:
        _add_text(dataset, "rejected_id", "rejected", [rejection.gauge.id for rejection in fit.rejected])
        _add_text(dataset, "rejected_reason", "rejected", [rejection.reason for rejection in fit.rejected])


def _add_places(dataset: Any, axis: str, network: RiverNetwork, cells: Ints) -> None:
    lon, lat = network.position(cells)
    add_variable(dataset, f"{axis}_lon", (axis,), lon, long_name="longitude of the cell", units="degrees")
    add_variable(dataset, f"{axis}_lat", (axis,), lat, long_name="latitude of the cell", units="degrees")


def _add_text(dataset: Any, name: str, axis: str, texts: list[str]) -> None:
    """As characters, which CDO and NCO pass over more quietly than strings."""
    encoded = np.array([text.encode(errors="replace") for text in texts])
    variable = add_variable(dataset, name, (axis, f"{name}_length"), encoded.view("S1").reshape(len(texts), -1))
    variable._Encoding = "utf-8"


def _add_field(dataset: Any, name: str, network: RiverNetwork, values: Floats, **labels: Any) -> None:
    field = np.full(network.shape, np.nan)
    field.flat[network.mouths] = values
    _add(dataset, name, ("lat", "lon") if network.gridded else ("mouth",), field, **labels)


def _add(dataset: Any, name: str, axes: tuple[str, ...], values: Floats, **labels: Any) -> None:
    stored = np.where(np.isnan(values), HD_MISSING, values)
    add_variable(dataset, name, axes, stored, _FillValue=HD_MISSING, missing_value=HD_MISSING, **labels)
