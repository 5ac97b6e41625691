"""Naming a file of a kind that a reader does not take, so that an intact file is never called damaged."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..errors import HdPluginError

_LOOKED_AT = 2048  # bytes at the start of a file

_UNPACK = "Unpack it."
_RASTER = "Convert it with `gdal_translate -of netCDF`, and if a network then names no projection, set river.crs."
_MESH = "For an ocean, write its nodes or cells to NetCDF as lon and lat, with a mask that is 1 at sea."
_TO_NETCDF = "Write its content to NetCDF."
_TO_TABLE = "Export it as CSV or NetCDF."


@dataclass(frozen=True)
class Kind:
    """A kind of file other than NetCDF."""

    name: str
    remedy: str
    start: bytes = b""  # a regular expression for the first bytes
    may_hold_table: bool = False  # the reader of tables is the one to judge it

    def error(self, path: Path) -> HdPluginError:
        """The refusal of such a file in the place of NetCDF."""
        return HdPluginError(f"{path}: is {self.name}, not NetCDF. {self.remedy}")


_NUMBER = rb"[ \t]+[-+.\deEdD]+"
_KINDS = (
    Kind(
        "empty or truncated to nothing",
        "Check that the job that wrote or copied it finished.",
        rb"\Z",
        may_hold_table=True,
    ),
    Kind("a zip or gzip archive, as downloads often are", _UNPACK, rb"PK\x03\x04|\x1f\x8b", may_hold_table=True),
    Kind("a bzip2 or xz archive", _UNPACK, rb"BZh\d1AY|\xfd7zXZ", may_hold_table=True),
    Kind("a tar archive", _UNPACK, rb"(?s).{257}ustar", may_hold_table=True),
    Kind("a 7z, RAR, Zstandard or compress archive", _UNPACK, rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x1f\x9d"),
    Kind("an old Excel workbook", _TO_TABLE, rb"\xd0\xcf\x11\xe0", may_hold_table=True),
    Kind("GRIB", "Only gridded discharge is read from GRIB; convert this with `cdo -f nc4 copy`.", rb"GRIB"),
    Kind("HDF4", "Convert it with `h4tonccf` or `gdal_translate -of netCDF`.", rb"\x0e\x03\x13\x01"),
    Kind("a TIFF raster", _RASTER, rb"II[*+]\0|MM\0[*+]"),
    Kind("a PCRaster raster", _RASTER, rb"RUU CROSS SYSTEM"),
    Kind("an ESRI ASCII raster", _RASTER, rb"(?i)\s*ncols\s+\d+\s+nrows\s"),
    Kind("a shapefile", _TO_TABLE, rb"\0\0\x27\x0a\0\0\0\0"),
    Kind("a GeoPackage or SQLite database", _TO_TABLE, rb"SQLite format 3"),
    Kind("a Parquet table", _TO_TABLE, rb"PAR1"),
    Kind("a MATLAB file", _TO_NETCDF, rb"MATLAB \d\.\d MAT"),
    Kind("a NumPy array", _TO_NETCDF, rb"\x93NUMPY"),
    Kind("a PDF document or a picture", "Give the data file.", rb"%PDF|\x89PNG|\xff\xd8\xff"),
    Kind("a Git LFS pointer", "Fetch the file itself with `git lfs pull`.", rb"version https://git-lfs"),
    Kind("CDL text, as ncdump prints it", "Convert it with `ncgen -o`.", rb"netcdf \S+ \{"),
    Kind("a GrADS control file", "Convert its data with `cdo -f nc4 import_binary`.", rb"(?i)(\*.*\n)*\s*dset\s"),
    Kind("an FVCOM grid in text", _MESH, rb"(?i)\s*node number\s*="),
    Kind("an SMS mesh (2dm)", _MESH, rb"\s*MESH2D"),
    Kind("a Gmsh mesh", _MESH, rb"\s*\$MeshFormat"),
    # A title; the numbers of elements and nodes; then node 1 and node 2, each with x, y and depth.
    Kind(
        "a SCHISM or ADCIRC grid in text",
        _MESH,
        rb".*\n[ \t]*\d+[ \t]+\d+[ \t\r]*([^\d\s].*)?\n[ \t]*1(%s){3}\s*\n[ \t]*2(%s){3}\s" % (_NUMBER, _NUMBER),
    ),
    Kind(
        "a web page",
        "A download may have ended at a login or an error page: download it again.",
        rb"(?i)\s*<(!doctype html|html)",
        may_hold_table=True,
    ),
)
_BY_SUFFIX = {".bil": Kind("a raster for a GIS", _RASTER), ".zarr": Kind("a Zarr store", _TO_NETCDF)}
_TEXT = Kind("text", "Give the model's NetCDF file, or write its content to one.", may_hold_table=True)
_BINARY = Kind("plain binary or of an unknown kind", "Check that it is the right file, and convert it.")


def kind_of(path: Path, content: bytes | None = None) -> Kind | None:
    """What a file is that does not start like NetCDF; None if it cannot be read. ``content`` stands in for the file."""
    if any((path / marker).exists() for marker in (".zgroup", ".zarray", "zarr.json")):
        return _BY_SUFFIX[".zarr"]
    start = file_start(path, _LOOKED_AT) if content is None else content[:_LOOKED_AT]
    if start is None:
        return None
    for kind in _KINDS:
        if re.match(kind.start, start):
            return kind
    return _BY_SUFFIX.get(path.suffix.lower(), _TEXT if _is_text(start) else _BINARY)


def refuse_unless_table(path: Path) -> None:
    """For a file that is not NetCDF, where a table would serve too: refuse it by name if it can hold none."""
    kind = kind_of(path)
    if kind and not kind.may_hold_table:
        raise kind.error(path)


def file_start(path: Path, count: int) -> bytes | None:
    """The first ``count`` bytes of a file; None if it cannot be read."""
    try:
        with open(path, "rb") as file:
            return file.read(count)
    except OSError:
        return None


def _is_text(start: bytes) -> bool:
    """In any encoding. Text in UTF-16 or UTF-32 has zero bytes, but none of the other control characters."""
    return bool(start.strip(b"\0")) and (b"\0" not in start or not re.search(rb"[\x05-\x08\x0e-\x12]", start))
