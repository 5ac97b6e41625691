"""How a stored NetCDF value becomes a number. Every reader decodes here, whether the library or raw chunks feed it."""

from typing import Any

import netCDF4
import numpy as np

from ..arrays import Floats
from ..errors import HdPluginError, warn
from .missing import CUSTOMARY_CODES, FILL_ABOVE, HD_MISSING, MISSING_CODES
from .units import DISCHARGE, TEMPERATURE, WATER


class Decoder:
    """A variable's sign, fill values, valid range and packing, as netCDF4 applies them. It outlives the open file.

    Beyond netCDF4, a ``missing_value`` counts even if it is written in a wider type than the variable. With the
    ``kind`` of a measured quantity (`Units.kind`), so do the fill values that files often leave undeclared.
    """

    def __init__(self, variable: Any, kind: str | None = None) -> None:
        self.where, self.kind = f"{variable.group().filepath()}: {variable.name}", kind
        given = {name: variable.getncattr(name) for name in variable.ncattrs() if name in _ATTRIBUTES}
        self._stored = np.dtype(variable.dtype).newbyteorder("=")
        unsigned = self._stored.kind == "i" and str(given.pop("_Unsigned", "")).lower() == "true"
        self._meant = np.dtype(f"u{self._stored.itemsize}") if unsigned else self._stored
        self._scale, self._offset = (self._packing(given, name) for name in ("scale_factor", "add_offset"))
        declared = [marker for name in ("_FillValue", "missing_value") for marker in _numbers(given.get(name))]
        self._markers = [marker for each in declared if (marker := self._as_stored(each, nearest=True)) is not None]
        if "_FillValue" not in given and self._stored.itemsize > 1:  # bytes have no value to spare
            self._markers.append(self._as_stored(netCDF4.default_fillvals[self._stored.str[1:]], nearest=True))
        limits = [self._as_stored(limit) for limit in _numbers(given.get("valid_range"))]
        if len(limits) != 2 or None in limits:
            ends = (_numbers(given.get(name)) for name in ("valid_min", "valid_max"))
            limits = [self._as_stored(end[0]) if len(end) == 1 else None for end in ends]
        self._lowest, self._highest = limits
        self._reported: set[float] = set(MISSING_CODES if kind == DISCHARGE else ())
        self._plain = kind is not None and all(each is None for each in (self._scale, self._offset, *limits))

    def __call__(self, stored: Any) -> Floats:
        """Values of any shape in the file's type, as float64 with NaN for missing. ``stored`` is left as it is."""
        stored = np.asarray(stored).astype(self._stored, copy=False).view(self._meant)
        if self._plain and stored.size and self._all_valid(stored.min(), stored.max()):
            return stored.astype(np.float64)
        with np.errstate(invalid="ignore", over="ignore"):  # signalling NaNs, and fill values that are scaled
            values = stored if self._scale is None else stored * self._scale
            values = np.array(values if self._offset is None else values + self._offset, dtype=np.float64)
            for marker in self._markers:
                np.copyto(values, np.nan, where=stored == marker)
            if self._lowest is not None:
                np.copyto(values, np.nan, where=stored < self._lowest)
            if self._highest is not None:
                np.copyto(values, np.nan, where=stored > self._highest)
        if self.kind is not None:
            self._clear_undeclared(values)
        return values

    def _all_valid(self, least: Any, most: Any) -> bool:
        """Whether no marker or code lies in this range, as in most records. False for NaN."""
        return bool(-99 < least <= most < FILL_ABOVE) and not any(least <= each <= most for each in self._markers)

    def _packing(self, given: dict[str, Any], name: str) -> Any:
        if name not in given:
            return None
        if len(found := _numbers(given[name])) != 1 or not np.isfinite(found[0]):
            raise HdPluginError(f"{self.where} has a {name} that is no number. Mend it.")
        return found[0] if found.dtype.kind == "f" else np.float64(found[0])

    def _as_stored(self, number: Any, nearest: bool = False) -> Any:
        """An attribute's number in the type of the values; None if that cannot hold it."""
        for dtype in (self._stored, self._meant):
            with np.errstate(invalid="ignore", over="ignore"):
                cast = np.array(number).astype(dtype)
            if cast == number or (nearest and dtype.kind == "f" and np.isfinite(cast)):
                return cast.view(self._meant)[()]
        return None

    def _clear_undeclared(self, values: Floats) -> None:
        np.copyto(values, np.nan, where=np.abs(values) >= FILL_ABOVE)
        if not (low := np.asarray(values <= -99)).any():
            return
        codes = [HD_MISSING, *(CUSTOMARY_CODES if self.kind in (TEMPERATURE, WATER, DISCHARGE) else ())]
        if self.kind == DISCHARGE and self._stored.kind != "f":  # reversed flow in whole steps can hit any code
            codes = list(MISSING_CODES)
        low[low] = np.isin(values[low].astype(np.float32), np.array(codes, np.float32))
        for code in sorted(set(np.unique(values[low]).tolist()) - self._reported - {HD_MISSING}):
            warn(f"{self.where} holds {code:g}, which is taken as missing. Declare it as _FillValue.")
            self._reported.add(code)
        values[low] = np.nan


_ATTRIBUTES = (
    *("_Unsigned", "scale_factor", "add_offset"),
    *("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"),
)


def _numbers(attribute: Any) -> Any:
    """The numbers of an attribute, also if they are written as text; none for other text."""
    found = np.ravel([] if attribute is None else attribute)
    try:
        return found if found.dtype.kind in "fiu" else found.astype(np.float64)
    except (ValueError, TypeError):
        return np.empty(0)
