"""The ocean models: a module for each name in `OceanModel`, with its `GRID` and its `FORMAT` where it has them."""

from importlib import import_module
from typing import get_args

from ...config.ocean import OceanModel
from ..grid.parts import GridLayout
from ..output.writer import OceanFormat


def format_of(model: str) -> type[OceanFormat]:
    """How a replay writes for ``model``."""
    return import_module(f".{model}", __package__).FORMAT


def grid_layouts() -> list[GridLayout]:
    """How the models store their grids, in the order in which they are tried."""
    modules = (import_module(f".{model}", __package__) for model in get_args(OceanModel))
    return [module.GRID for module in modules if hasattr(module, "GRID")]
