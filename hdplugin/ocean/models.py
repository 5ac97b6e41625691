"""The layouts in which a replay writes: one module each, all with the verbs of `base.Format`."""

from .cf import CfFormat, HdFormat
from .mom6 import Mom6Format
from .nemo import NemoFormat
from .roms import RomsFormat
from .writer import OceanFormat

FORMATS: dict[str, type[OceanFormat]] = {
    "cf": CfFormat,
    "hd": HdFormat,
    "nemo": NemoFormat,
    "mom6": Mom6Format,
    "roms": RomsFormat,
}
