"""How a stored NetCDF value becomes a number. Every reader decodes here, whether the library or raw chunks feed it."""

import netCDF4
import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import HdPluginError, warn
from .missing import CUSTOMARY_CODES, FILL_ABOVE, HD_MISSING, MISSING_CODES
from .units import DISCHARGE, TEMPERATURE, WATER

_ATTRIBUTES = (
    *("_Unsigned", "scale_factor", "add_offset"),
    *("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"),
)
_HIGHEST_CODE = max(CUSTOMARY_CODES)

Attributes = dict[str, ArrayLike]


class Decoder:
    """A variable's sign, fill values, valid range and packing, as netCDF4 applies them. It outlives the open file.

    Beyond netCDF4, a ``missing_value`` counts even if it is written in a wider type than the variable. With the
    ``kind`` of a measured quantity (`Units.kind`), so do the fill values that files often leave undeclared.
    """

    def __init__(self, variable: netCDF4.Variable, kind: str | None = None) -> None:
        self.where = f"{variable.group().filepath()}: {variable.name}"
        self.kind = kind
        given = {name: variable.getncattr(name) for name in variable.ncattrs() if name in _ATTRIBUTES}
        self._stored = np.dtype(variable.dtype).newbyteorder("=")
        unsigned = self._stored.kind == "i" and str(given.get("_Unsigned", "")).lower() == "true"
        self._meant = np.dtype(f"u{self._stored.itemsize}") if unsigned else self._stored
        self._scale = self._packing(given, "scale_factor")
        self._offset = self._packing(given, "add_offset")
        self._markers = self._missing_markers(given)
        self._lowest, self._highest = self._valid_range(given)
        self._reported: set[float] = set(MISSING_CODES if kind == DISCHARGE else ())
        rules = (self._scale, self._offset, self._lowest, self._highest)
        self._plain = kind is not None and all(rule is None for rule in rules)

    def __call__(self, stored: ArrayLike) -> Floats:
        """Values of any shape in the file's type, as float64 with NaN for missing. ``stored`` is left as it is."""
        stored = np.asarray(stored).astype(self._stored, copy=False).view(self._meant)
        if self._plain and stored.size and self._all_valid(stored.min(), stored.max()):
            return stored.astype(np.float64)
        with np.errstate(invalid="ignore", over="ignore"):  # signalling NaNs, and fill values that are scaled
            scaled = stored if self._scale is None else stored * self._scale
            values = np.array(scaled if self._offset is None else scaled + self._offset, dtype=np.float64)
            for marker in self._markers:
                np.copyto(values, np.nan, where=stored == marker)
            if self._lowest is not None:
                np.copyto(values, np.nan, where=stored < self._lowest)
            if self._highest is not None:
                np.copyto(values, np.nan, where=stored > self._highest)
        if self.kind is not None:
            self._clear_undeclared(values)
        return values

    def _all_valid(self, least: np.number, most: np.number) -> bool:
        """Whether no marker or code lies in this range, as in most records. False for NaN."""
        between_codes = bool(_HIGHEST_CODE < least <= most < FILL_ABOVE)
        return between_codes and not any(least <= marker <= most for marker in self._markers)

    def _packing(self, given: Attributes, name: str) -> np.number | None:
        if name not in given:
            return None
        found = _numbers(given[name])
        if len(found) != 1 or not np.isfinite(found[0]):
            raise HdPluginError(f"{self.where} has a {name} that is no number. Correct it.")
        return found[0] if found.dtype.kind == "f" else np.float64(found[0])

    def _missing_markers(self, given: Attributes) -> list[np.number]:
        numbers = [*_numbers(given.get("_FillValue")), *_numbers(given.get("missing_value"))]
        if "_FillValue" not in given and self._stored.itemsize > 1:  # bytes have no value to spare
            numbers.append(netCDF4.default_fillvals[self._stored.str[1:]])
        markers = [self._as_stored(number, nearest=True) for number in numbers]
        return [marker for marker in markers if marker is not None]

    def _valid_range(self, given: Attributes) -> list[np.number | None]:
        """The lowest and the highest valid value; None where there is no limit."""
        limits = [self._as_stored(limit) for limit in _numbers(given.get("valid_range"))]
        if len(limits) == 2 and None not in limits:
            return limits
        ends = [_numbers(given.get(name)) for name in ("valid_min", "valid_max")]
        return [self._as_stored(end[0]) if len(end) == 1 else None for end in ends]

    def _as_stored(self, number: float, nearest: bool = False) -> np.number | None:
        """An attribute's number in the type of the values; None if that cannot hold it."""
        for dtype in (self._stored, self._meant):
            with np.errstate(invalid="ignore", over="ignore"):
                cast = np.array(number).astype(dtype)
            if cast == number or (nearest and dtype.kind == "f" and np.isfinite(cast)):
                return cast.view(self._meant).flat[0]
        return None

    def _clear_undeclared(self, values: Floats) -> None:
        np.copyto(values, np.nan, where=np.abs(values) >= FILL_ABOVE)
        coded = np.asarray(values <= _HIGHEST_CODE)
        if not coded.any():
            return
        coded[coded] = np.isin(values[coded].astype(np.float32), np.array(self._codes(), np.float32))
        for code in sorted(set(np.unique(values[coded]).tolist()) - self._reported - {HD_MISSING}):
            warn(f"{self.where} holds {code:g}, which is taken as missing. Declare it as _FillValue.")
            self._reported.add(code)
        values[coded] = np.nan

    def _codes(self) -> tuple[float, ...]:
        """The negative numbers that mean missing in this quantity, declared or not."""
        if self.kind == DISCHARGE and self._stored.kind != "f":  # reversed flow in whole steps can hit any code
            return MISSING_CODES
        if self.kind in (TEMPERATURE, WATER, DISCHARGE):
            return HD_MISSING, *CUSTOMARY_CODES
        return (HD_MISSING,)


def _numbers(attribute: ArrayLike | None) -> np.ndarray:
    """The numbers of an attribute, also if they are written as text; none for other text."""
    found = np.ravel([] if attribute is None else attribute)
    try:
        return found if found.dtype.kind in "fiu" else found.astype(np.float64)
    except ValueError, TypeError:
        return np.empty(0)
