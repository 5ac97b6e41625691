"""The methods by name. `config.correction.MethodName` is the registry: each name in it is a module of this folder."""

from importlib import import_module
from typing import get_args

from ...config.correction import MethodName
from ..state import MEANS, WEIGHTS
from .interface import Method

METHODS: dict[str, Method] = {
    name: import_module(f".{name}", __package__).METHOD for name in get_args(MethodName) if name != "none"
}
STORED = {name: stored for method in METHODS.values() for name, stored in method.stored.items()} | MEANS | WEIGHTS
