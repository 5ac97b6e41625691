"""Reading the group ``HD_CTL`` of HD's ``namelist.hd``."""

import contextlib
import dataclasses
import datetime
import difflib
import io
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...config.yaml_file import MAX_BYTES
from ...errors import HdPluginError, warn
from ...files.calendars import GREGORIAN
from ...files.text import read_text

if TYPE_CHECKING:
    import cftime

MAX_GROUP_CHARACTERS = 20_000
_LONGEST_TEXT = 255  # characters
_LARGEST_WHOLE = 10**9  # that stands for a real number

_FILE_KEYS = "runoff_file drainage_file coupling_file dn_bcpara out_datapath out_expname date_start date_end"
_UNUSED_KEYS = """drainage_file ufakru forcing_freq iform_input ltransport lbc_write
    lcoupling_atm lcoupling_oce lcoupling_out"""
_GROUP = re.compile(r"^[ \t]*[&$]hd(?:alone)?_ctl\b", re.I | re.M)  # the second is run_hdyac.ksh's
# Comments and quoted text, or a text key and its value without quotes.
_UNQUOTED = re.compile(
    rf"""![^\n]*|"[^"\n]*"|'[^'\n]*'|\b((?:{"|".join(_FILE_KEYS.split())})\s*=[ \t]*)(?!\w+\s*=|/\s)([^\s"',!]+)""",
    re.I,
)
# The same two, or the end of the group, or a sign that has no place in it.
_TOKEN = re.compile(r"""![^\n]*|"[^"\n]*"|'[^'\n]*'|(?P<end>/|[&$]end\b|\$(?=\s))|(?P<stray>[*(%&$"'#;])""", re.I)
_TYPOGRAPHY = str.maketrans("\u00a0\u201c\u201d\u2018\u2019\u2212", " \"\"''-", "\u200b")


@dataclasses.dataclass(frozen=True)
class Namelist:
    """The keys of the group ``HD_CTL`` that matter here, with HD's defaults."""

    ibc_type: int = 0
    dn_bcpara: str = "bias_correction_parameter.nc"
    coupling_type: int = 0
    coupling_file: str = "hdcouple.nc"
    icpl_sinks: int = 0
    icpl_mask_tohd: int = 0
    iout: int = 5
    delta_time: float = 86400.0
    nstep: int = 365
    year1: int = 1900
    month1: int = 1
    date_start: str = ""  # counts only together with `date_end`
    date_end: str = ""
    runoff_file: str = "runoff.nc"
    out_expname: str = "hd"
    out_datapath: str = "./"

    @property
    def remaps(self) -> bool:
        """Whether HD itself puts the discharge on the ocean's grid."""
        return self.coupling_type == 2

    @property
    def sends_sea_runoff(self) -> bool:
        """Whether HD sends the runoff that it receives on sea cells."""
        return self.icpl_mask_tohd == 2

    @property
    def dated(self) -> bool:
        """Whether ``date_start`` and ``date_end`` give the job's days."""
        return bool(self.date_start and self.date_end)

    @property
    def first_day(self) -> tuple[int, int, int]:
        """Year, month and day on which the job is said to start."""
        return _day("date_start", self.date_start) if self.dated else (self.year1, self.month1, 1)

    @property
    def final_day(self) -> tuple[int, int, int]:
        """The last day of a job that is `dated`."""
        return _day("date_end", self.date_end)

    def time(self, steps: int) -> cftime.datetime:
        """What HD's own clock shows after this many steps. It ignores the day in ``date_start``."""
        import cftime  # here, so that a plain YAML file is read without NumPy

        year, month, _ = self.first_day
        start = cftime.datetime(year, month, 1, calendar=GREGORIAN, has_year_zero=True)
        return start + datetime.timedelta(seconds=steps * self.delta_time)


def _day(key: str, text: str) -> tuple[int, int, int]:
    date = re.fullmatch(r"(\d{4})\D?(\d\d)\D?(\d\d)", text)
    if not date:
        raise ValueError(f"{key} is {text!r}")
    return int(date[1]), int(date[2]), int(date[3])


def is_namelist(path: Path) -> bool:
    text = read_text(path, MAX_BYTES)
    return bool(re.match(r"(\s*![^\n]*\n)*\s*[&$]\w", text) or _GROUP.search(text))


def read_group(path: Path) -> Namelist:
    """Read the group ``HD_CTL``."""
    fields = {field.name: field for field in dataclasses.fields(Namelist)}
    values = {}
    for key, value in _parse(path).items():
        if key in fields and value is not None:
            values[key] = _typed(path, key, value, fields[key].type)
        elif key not in fields and key not in _UNUSED_KEYS.split():
            near = difflib.get_close_matches(key, fields, n=1, cutoff=0.8)
            if near:
                raise HdPluginError(f"{path}: unknown key {key!r}. Did you mean {near[0]!r}?")
            warn(f"{path}: {key[:80]!r} is no key of HD 5.2, and is ignored.")
    namelist = Namelist(**values)
    if not 0 < namelist.delta_time <= 86400:
        raise HdPluginError(f"{path}: delta_time is {namelist.delta_time:g}. Give seconds, up to 86400.")
    if namelist.ibc_type < 0 or namelist.coupling_type not in (0, 1, 2):
        raise HdPluginError(f"{path}: ibc_type or coupling_type is out of range. Set each to 0, 1 or 2.")
    try:
        namelist.time(1)
        if namelist.dated:
            _day("date_end", namelist.date_end)
    except (ValueError, OverflowError) as error:
        raise HdPluginError(
            f"{path}: the run has no valid start or end ({error}). Check year1, month1 and the dates (YYYYMMDD)."
        ) from None
    return namelist


def _parse(path: Path) -> dict[str, object]:
    import f90nml

    text = _group_text(path)
    try:  # f90nml reports faults by any exception, or by a warning, and prints its tables
        with warnings.catch_warnings(action="error"), contextlib.redirect_stdout(io.StringIO()):
            group = dict(f90nml.reads(text)["hd_ctl"])
    except Exception:
        group = None
    if group is None or not all(isinstance(key, str) and re.fullmatch(r"[a-z]\w*", key) for key in group):
        raise HdPluginError(f"{path}: HD_CTL is not a valid namelist. Write one 'key = value' on each line.")
    return group


def _group_text(path: Path) -> str:
    """The group alone, with quotes around all text and without comments."""
    text = read_text(path, MAX_BYTES).translate(_TYPOGRAPHY)
    start = _GROUP.search(text)
    if not start:
        raise HdPluginError(f"{path}: has no group &HD_CTL. Give HD's namelist.hd, or a YAML configuration.")
    body = text[start.end() :][:MAX_GROUP_CHARACTERS]
    body = _UNQUOTED.sub(_quoted, body)
    for token in _TOKEN.finditer(body):
        line = text.count("\n", 0, start.end()) + body.count("\n", 0, token.start()) + 1
        if token["stray"]:  # HD's keys are all scalars; f90nml would expand any repeat count or index
            raise HdPluginError(
                f"{path}, line {line}: unexpected {token['stray']!r}. Close all quotes, and start comments with '!'."
            )
        if token["end"]:
            if re.match(r"[^&$]*=", body[token.end() :]):
                raise HdPluginError(f"{path}, line {line}: '/' ends HD_CTL before its last keys. Remove or quote it.")
            if not re.match(r"[\s,]*(\w+\s*=|$)", body[: token.start()]):
                raise HdPluginError(f"{path}: HD_CTL does not start with 'key = value'. Remove the stray text.")
            return f"&hd_ctl {body[: token.start()]}\n/\n"
    raise HdPluginError(f"{path}: HD_CTL does not end within {MAX_GROUP_CHARACTERS:,} characters. Close it with '/'.")


def _quoted(found: re.Match[str]) -> str:
    """What takes the place of a match of `_UNQUOTED`."""
    key, value = found.groups()
    if key:
        return f'{key}"{value}"'
    is_comment = found[0].startswith("!")
    return "" if is_comment else found[0]


def _typed(path: Path, key: str, value: object, kind: object) -> Any:
    """``value`` if it is of the type ``kind``. By `type`, since a truth value is no number here."""
    if kind is str and type(value) is str and len(value) <= _LONGEST_TEXT:
        return value.strip()
    if kind is not str and type(value) is kind:
        return value
    if kind is float and type(value) is int and abs(value) < _LARGEST_WHOLE:
        return value
    wanted: dict[object, str] = {
        int: "one whole number",
        float: "one number",
        str: f"one text of at most {_LONGEST_TEXT} characters, in quotes",
    }
    raise HdPluginError(f"{path}: {key} is {repr(value)[:80]}. Give {wanted[kind]}.")
