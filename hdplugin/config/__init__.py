"""Every setting, declared once with its type, default and description."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, overload

from ..errors import HdPluginError, current_log
from .adjust import AdjustSettings
from .basins import Basin
from .correction import CorrectionSettings
from .evaluate import EvaluateSettings
from .fit import FitSettings
from .gauges import GaugeSettings
from .nodes import holds_data, in_memory
from .ocean import OceanSettings
from .reader import convert_settings, read_settings
from .replay import ReplaySettings
from .river import RiverSettings
from .run import RunSettings
from .schema import input_paths, setting
from .tracers import TracerSettings, check_tracers

FORMAT_VERSION = 1
DEFAULT_FILE = "hdplugin.yaml"  # in the working folder
FROM_DICT = Path("configuration")  # what a dict is called in messages; it lies in the working folder
_FIRST_SETTINGS = {
    "river": "network, the river model's flow directions or a list of mouths",
    "ocean": "grid, the ocean model's grid or mask",
    "replay": "input, the river model's discharge, and output, the file to write",
    "fit": "simulated, the river model's discharge, observed, the gauges, and output, the file to write",
    "adjust": "the settings that docs/configuration.md lists",
}

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Settings:
    """The content of a configuration file."""

    version: int = setting(FORMAT_VERSION, "The format version of this file.", minimum=1)
    enabled: bool = setting(True, "`false` switches the correction off; the remap still runs.")
    river: RiverSettings | None = setting(None, "The river model's network.")
    correction: CorrectionSettings = setting(CorrectionSettings(), "The bias correction.")
    ocean: OceanSettings | None = setting(None, "The ocean grid and how rivers reach it.")
    basins: dict[str, Basin] = setting({}, "Sea basins by name, for the budget and `hdplugin evaluate`.")
    run: RunSettings = setting(RunSettings(), "Logs, limits and restarts of a coupled run.")
    replay: ReplaySettings | None = setting(None, "For `hdplugin replay`.")
    tracers: dict[str, TracerSettings] = setting({}, "`temperature` and substances by name, for `hdplugin replay`.")
    gauges: GaugeSettings = setting(GaugeSettings(), "What the gauge reader cannot guess.")
    fit: FitSettings | None = setting(None, "For `hdplugin fit`.")
    evaluate: EvaluateSettings | None = setting(None, "For `hdplugin evaluate`.")
    adjust: AdjustSettings | None = setting(None, "For `hdplugin adjust`.")

    def __post_init__(self) -> None:
        if self.version > FORMAT_VERSION:
            raise ValueError(f"format version {self.version} is newer than this release reads. Upgrade hdplugin.")
        check_tracers(self.tracers)


@dataclass(frozen=True)
class Config(Settings):
    """Settings together with the file they came from."""

    path: Path = setting(Path(), "The file itself.")

    @overload
    def require(self, section: Literal["river"]) -> RiverSettings: ...
    @overload
    def require(self, section: Literal["ocean"]) -> OceanSettings: ...
    @overload
    def require(self, section: Literal["replay"]) -> ReplaySettings: ...
    @overload
    def require(self, section: Literal["fit"]) -> FitSettings: ...
    @overload
    def require(self, section: Literal["adjust"]) -> AdjustSettings: ...
    def require(self, section: str) -> object:
        """A section that the caller cannot do without."""
        found = getattr(self, section)
        if found is None:
            raise HdPluginError(f"{self.path}: has no '{section}' section. Add one with {_FIRST_SETTINGS[section]}.")
        return found

    def beside(self, ending: str) -> Path:
        """A default output, named after this file."""
        return self.path.with_name(self.path.stem + ending)

    def inputs(self, *sections: str) -> list[Path]:
        """This file and all that ``sections`` read: what an output must not overwrite."""
        return [self.path, *input_paths([getattr(self, section) for section in sections])]


def as_path(value: object, argument: str) -> Path:
    """A caller's ``argument`` that must name a file."""
    if isinstance(value, str | os.PathLike):
        return Path(value)
    if holds_data(value):
        raise HdPluginError(f"{argument}: {in_memory(value)}")
    raise HdPluginError(f"{argument} is of the type {type(value).__name__}. Give the path of a file.")


def as_paths(value: object, argument: str) -> list[Path]:
    """`as_path` for one file or for any iterable of them."""
    if isinstance(value, Iterable) and not isinstance(value, str) and not holds_data(value):
        return [as_path(each, argument) for each in value]
    return [as_path(value, argument)]


def load_config(source: Source) -> Config:
    """Read a YAML configuration, or take a dict of the same settings. Its ``run.strict`` holds from here on."""
    if isinstance(source, Mapping):
        path = FROM_DICT
        settings = convert_settings(source, path, Settings)
    else:
        path = as_path(source, "config")
        settings = read_settings(path, Settings)
    config = Config(path=path, **vars(settings))
    current_log().strict |= config.run.strict
    return config
