"""HD's ``namelist.hd`` as a configuration."""

import contextlib
import dataclasses
import datetime
import difflib
import glob
import io
import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..config import Config, Source, load_config
from ..config.correction import CorrectionSettings
from ..config.ocean import OceanSettings
from ..config.reader import MAX_BYTES
from ..config.replay import ReplaySettings
from ..config.river import RiverSettings
from ..config.schema import Files
from ..errors import HdPluginError, warn
from ..files.text import read_text

MAX_GROUP_CHARACTERS = 20_000
NETWORK = "hdpara.nc"

_SINKS: dict[int, Any] = {1: "to_mouths", 2: "to_sea"}  # HD drops them for any other icpl_sinks
_METHODS: dict[int, Any] = {1: "mean", 2: "three_quantile"}
_FILE_KEYS = "runoff_file drainage_file coupling_file dn_bcpara out_datapath out_expname date_start date_end"
_UNUSED_KEYS = """runoff_file drainage_file nstep ufakru forcing_freq iform_input ltransport lbc_write
    lcoupling_atm lcoupling_oce lcoupling_out icpl_mask_tohd"""
_GROUP = re.compile(r"^[ \t]*[&$]hd_ctl\b", re.I | re.M)
# Comments and quoted text, which stay as they are, or a text key and its value without quotes.
_UNQUOTED = re.compile(
    rf"""![^\n]*|"[^"\n]*"|'[^'\n]*'|\b((?:{"|".join(_FILE_KEYS.split())})\s*=[ \t]*)(?!\w+\s*=|/\s)([^\s"',!]+)""",
    re.I,
)
_TOKEN = re.compile(r"""![^\n]*|"[^"\n]*"|'[^'\n]*'|(/|[&$]end\b|\$(?=\s))|([*(%&$"'#;])""", re.I)
_TYPOGRAPHY = str.maketrans("\u00a0\u201c\u201d\u2018\u2019\u2212", " \"\"''-", "\u200b")


@dataclasses.dataclass(frozen=True)
class Namelist:
    """The keys of the group ``HD_CTL`` that matter here, with HD's defaults."""

    ibc_type: int = 0
    dn_bcpara: str = "bias_correction_parameter.nc"
    coupling_type: int = 0
    coupling_file: str = "hdcouple.nc"
    icpl_sinks: int = 0
    iout: int = 5
    delta_time: float = 86400.0
    year1: int = 1900
    month1: int = 1
    date_start: str = ""  # counts only together with `date_end`
    date_end: str = ""
    out_expname: str = "hd"
    out_datapath: str = "./"

    @property
    def start(self) -> datetime.datetime:
        """When the run starts. HD ignores the day in ``date_start``."""
        if not (self.date_start and self.date_end):
            return datetime.datetime(self.year1, self.month1, 1)
        if not (date := re.fullmatch(r"(\d{4})-?(\d\d)-?\d\d", self.date_start)):
            raise ValueError(f"date_start is {self.date_start!r}")
        return datetime.datetime(int(date[1]), int(date[2]), 1)

    def time(self, steps: int) -> datetime.datetime:
        """The time after this many steps."""
        return self.start + datetime.timedelta(seconds=steps * self.delta_time)


def load_any_config(source: Source) -> Config:
    """Read a YAML configuration or HD's namelist, whichever the content is, or take a dict."""
    if isinstance(source, Mapping):
        return load_config(source)
    path = Path(source)
    is_namelist = re.match(r"(\s*![^\n]*\n)*\s*[&$]\w", text := read_text(path, MAX_BYTES)) or _GROUP.search(text)
    return read_namelist(path) if is_namelist else load_config(path)


def read_namelist(path: Path) -> Config:
    """What HD would do with this namelist, and a replay of the output of that run."""
    namelist = read_group(path)
    config = to_config(namelist, path)
    return dataclasses.replace(config, replay=config.replay or _replay(namelist, _folder(path), bool(config.ocean)))


def read_group(path: Path) -> Namelist:
    """Read the group ``HD_CTL``."""
    fields = {field.name: field for field in dataclasses.fields(Namelist)}
    values = {}
    for key, value in _parse(path).items():
        if key in fields and value is not None:
            values[key] = _typed(path, key, value, fields[key].type)
        elif key not in fields and key not in _UNUSED_KEYS.split():
            if near := difflib.get_close_matches(key, fields, n=1, cutoff=0.8):
                raise HdPluginError(f"{path}: unknown key {key!r}. Did you mean {near[0]!r}?")
            warn(f"{path}: {key[:80]!r} is no key of HD 5.2, and is ignored.")
    namelist = Namelist(**values)
    if not 0 < namelist.delta_time <= 86400:
        raise HdPluginError(f"{path}: delta_time is {namelist.delta_time:g}. Give seconds, up to 86400.")
    if namelist.ibc_type < 0 or namelist.coupling_type not in (0, 1, 2):
        raise HdPluginError(f"{path}: ibc_type or coupling_type is out of range. Set each to 0, 1 or 2.")
    try:
        namelist.time(1)
    except (ValueError, OverflowError) as error:
        raise HdPluginError(
            f"{path}: the run has no valid start ({error}). Check year1, month1 and date_start (YYYY-MM-DD)."
        ) from None
    return namelist


def to_config(namelist: Namelist, path: Path) -> Config:
    """The settings for a namelist at ``path``, whose ``dn_bcpara`` and ``coupling_file`` each name NetCDF or YAML."""
    folder = _folder(path)
    factors, mapping = folder / namelist.dn_bcpara, folder / namelist.coupling_file
    for_correction = _yaml(factors) if namelist.ibc_type else None
    for_ocean = _yaml(mapping) if namelist.coupling_type == 2 else None
    config = for_correction or for_ocean or Config(path=path)
    if not namelist.ibc_type:
        config = dataclasses.replace(config, enabled=False)
    elif not for_correction:
        if namelist.ibc_type not in _METHODS:
            raise HdPluginError(f"{path}: ibc_type is {namelist.ibc_type}. Set it to 0, 1 or 2.")
        correction = CorrectionSettings(method=_METHODS[namelist.ibc_type], factors=factors)
        config = dataclasses.replace(config, enabled=True, correction=correction)
    ocean = config.ocean
    if namelist.coupling_type == 2:
        ocean = for_ocean.require("ocean") if for_ocean else OceanSettings(mapping=mapping)
    return dataclasses.replace(config, river=_river(namelist, config, folder), ocean=ocean)


def _folder(path: Path) -> Path:
    return Path(os.path.abspath(path)).parent


def _yaml(path: Path) -> Config | None:
    """None for a NetCDF file, or what is meant to be one: its reader then says what is wrong."""
    from ..files.netcdf import is_netcdf  # here, so that a plain YAML file is read without NumPy

    return None if is_netcdf(path) or path.suffix.lower() in (".nc", ".nc4") else load_config(path)


def _river(namelist: Namelist, config: Config, folder: Path) -> RiverSettings:
    """HD's arrays follow its own network file, and it passes on sink water itself."""
    river = config.river or RiverSettings(network=folder / NETWORK)
    sinks = _SINKS.get(namelist.icpl_sinks, "drop")
    if river.sinks not in ("drop", sinks):
        raise HdPluginError(
            f"{config.path}: river.sinks is {river.sinks}, but HD follows icpl_sinks = {namelist.icpl_sinks}. "
            "Make them agree, or leave river.sinks out."
        )
    network = folder / NETWORK if os.path.exists(folder / NETWORK) else river.network
    return dataclasses.replace(river, network=network, sinks=sinks)


def _replay(namelist: Namelist, folder: Path, has_ocean: bool) -> ReplaySettings:
    """From the run's raw file or, once post-processing has renamed that, from the experiment's yearly files."""
    experiment = namelist.out_datapath + namelist.out_expname
    run = f"{experiment}_{namelist.time(1).date().isoformat()}"
    raw, yearly = f"{run}_hd_meanflow.nc", f"{glob.escape(experiment)}_meanflow*.nc"
    files = Files(folder, (raw,))
    if not files.matches(raw) and files.matches(yearly):
        files, run = Files(folder, (yearly,)), experiment
    if has_ocean:
        return ReplaySettings(input=files, output=folder / f"{run}_hdplugin_inflow.nc")
    return ReplaySettings(input=files, corrected_output=folder / f"{run}_hdplugin_corrected.nc")


def _parse(path: Path) -> dict[str, Any]:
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
    if not (start := _GROUP.search(text)):
        raise HdPluginError(f"{path}: has no group &HD_CTL. Give HD's namelist.hd, or a YAML configuration.")
    body = text[start.end() :][:MAX_GROUP_CHARACTERS]
    body = _UNQUOTED.sub(lambda m: f'{m[1]}"{m[2]}"' if m[1] else "" if m[0][0] == "!" else m[0], body)
    for token in _TOKEN.finditer(body):
        line = text.count("\n", 0, start.end()) + body.count("\n", 0, token.start()) + 1
        if token[2]:  # HD's keys are all scalars; f90nml would expand any repeat count or index
            raise HdPluginError(
                f"{path}, line {line}: unexpected {token[2]!r}. Close all quotes, and start comments with '!'."
            )
        if token[1]:
            if re.match(r"[^&$]*=", body[token.end() :]):
                raise HdPluginError(f"{path}, line {line}: '/' ends HD_CTL before its last keys. Remove or quote it.")
            if not re.match(r"[\s,]*(\w+\s*=|$)", body[: token.start()]):
                raise HdPluginError(f"{path}: HD_CTL does not start with 'key = value'. Remove the stray text.")
            return f"&hd_ctl {body[: token.start()]}\n/\n"
    raise HdPluginError(f"{path}: HD_CTL does not end within {MAX_GROUP_CHARACTERS:,} characters. Close it with '/'.")


def _typed(path: Path, key: str, value: Any, kind: Any) -> Any:
    if type(value) is str and kind is str and len(value) < 256:
        return value.strip()
    if type(value) is kind is not str or (type(value) is int and kind is float and abs(value) < 10**9):
        return value
    wanted = {int: "one whole number", float: "one number", str: "one text of at most 255 characters, in quotes"}
    raise HdPluginError(f"{path}: {key} is {repr(value)[:80]}. Give {wanted[kind]}.")
