"""``hdplugin check --links``: the table of rivers as CSV or GeoJSON."""

import json
import math
from collections.abc import Iterable
from pathlib import Path

from ..errors import HdPluginError
from ..files.output import whole_file
from ..files.table_output import write_csv
from ..result import Cell, Table

_GEOJSON = (".geojson", ".json")
_DECIMALS = 6  # of a position in degrees: a decimetre
# JSON's own escapes, so that a name stays text even where the file is pasted into a page.
_MARKUP = str.maketrans({"<": "\\u003c", ">": "\\u003e", "&": "\\u0026"})

Point = list[float]  # longitude and latitude


def check_links_name(path: Path) -> None:
    """Refuse a name that does not tell the format, before any long work."""
    if path.suffix.lower() not in (".csv", *_GEOJSON):
        raise HdPluginError(f"{path}: unknown kind of table. End the name with .csv or .geojson.")


def write_links(path: Path, rivers: Table, inputs: Iterable[Path]) -> None:
    """Write ``rivers`` in the format that the name ends with, but never in place of one of ``inputs``."""
    if path.suffix.lower() not in _GEOJSON:
        write_csv(path, list(rivers), rivers.rows(), inputs)
        return
    features = (_feature(dict(zip(rivers, row, strict=True))) for row in rivers.rows())
    with whole_file(path, inputs) as temporary:
        text = '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
        temporary.write_text(text, encoding="utf-8", errors="replace")


def _feature(river: dict[str, Cell]) -> str:
    """A line from the mouth to its target, or a point for a river without one."""
    mouth = [round(float(river[key]), _DECIMALS) for key in ("lon", "lat")]
    target = [round(float(river[key]), _DECIMALS) for key in ("target_lon", "target_lat")]
    properties = {
        key: None if isinstance(value, float) and not math.isfinite(value) else value for key, value in river.items()
    }
    feature = {"type": "Feature", "geometry": _geometry(mouth, target), "properties": properties}
    return json.dumps(feature, ensure_ascii=False, allow_nan=False).translate(_MARKUP)


def _geometry(mouth: Point, target: Point) -> dict[str, object]:
    if math.isnan(sum(target)):
        return {"type": "Point", "coordinates": mouth}
    if abs(target[0] - mouth[0]) <= 180:
        return {"type": "LineString", "coordinates": [mouth, target]}
    # Cut at the date line, or a GIS would draw it around the globe.
    edge = math.copysign(180, mouth[0])
    before, after = abs(edge - mouth[0]), abs(-edge - target[0])
    lat = mouth[1] + (target[1] - mouth[1]) * before / ((before + after) or 1)
    return {"type": "MultiLineString", "coordinates": [[mouth, [edge, lat]], [[-edge, lat], target]]}
