"""Seeded mutations of what our own readers read: every outcome is a result or an `HdPluginError`."""

import io
import random

import netCDF4
import numpy as np
import pytest
from ocean.grid.test_grids import LAYOUTS
from replays import Case
from support import write_config, write_netcdf

from hdplugin import HdPluginError, Plugin
from hdplugin.cli import main
from hdplugin.config import load_config
from hdplugin.config.ocean import OceanSettings
from hdplugin.demo.example import CONFIG
from hdplugin.files.classic import expected_length
from hdplugin.ocean.grid.reader import read_ocean

ROUNDS = 120
PIECES = [
    b"[",
    b"]",
    b"{",
    b": ",
    b"\n",
    b"&a ",
    b"*a",
    b"!!python/name:os ",
    b"\0",
    b"\xff",
    b"1e999",
    b"-",
    b"~",
    b'"\\0"',
]
NUMBERS = [np.nan, np.inf, -1, 0, 1, 7, 1e9, 1e300, -9999]


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data))
        data[at : at + chance.choice([0, 1, 1, 8, 60])] = chance.choice([*PIECES, b"", chance.randbytes(1)])
    return bytes(data)


def outcomes(attempt, rounds=ROUNDS):
    """Both must occur, or the mutations test nothing."""
    seen = set()
    for seed in range(rounds):
        try:
            attempt(random.Random(seed))
            seen.add("result")
        except HdPluginError:
            seen.add("refusal")
    assert seen == {"result", "refusal"}


def mutate_netcdf(path, original, chance):
    """Change one thing in a well-formed file: a value, an attribute, a name, a shape or a type."""
    path.write_bytes(original)
    with netCDF4.Dataset(path, "a") as dataset, np.errstate(all="ignore"):
        dataset.set_auto_maskandscale(False)
        variable = chance.choice(list(dataset.variables.values()))
        name, kind = variable.name, chance.randrange(6)
        if kind < 2 and variable.size:
            index = tuple(chance.randrange(n) for n in variable.shape) if kind else ...
            variable[index] = np.array(chance.choice(NUMBERS)).astype(variable.dtype)
        elif kind == 2:
            key = chance.choice(["units", "calendar", "scale_factor", "missing_value", "bounds", "coordinates"])
            variable.setncattr(key, chance.choice(["", "radians", "days since x", name, 3, [1.5, 2], np.nan]))
        else:
            variables = {
                each.name: (" ".join(each.dimensions), each[...], each.__dict__) for each in dataset.variables.values()
            }
            attributes = dataset.__dict__
    if kind > 2:
        dimensions, values, about = variables.pop(name)
        about.pop("_FillValue", None)
        if kind == 4:
            shape = [chance.randint(1, 3) for _ in range(chance.randint(0, 4))]
            variables[name] = (" ".join(f"new{n}" for n in range(len(shape))), np.ones(shape), about)
        elif kind == 5:
            variables[name] = (dimensions, np.full(np.shape(values), b"x"), {})
        write_netcdf(path, attributes, **variables)


def test_configurations(tmp_path):
    def attempt(chance):
        (tmp_path / "config.yaml").write_bytes(mutated(CONFIG.encode(), chance))
        load_config(tmp_path / "config.yaml")

    outcomes(attempt, 1000)


def test_classic_headers(tmp_path):
    original = Case(tmp_path).discharge([1, 2], format="NETCDF3_CLASSIC").read_bytes()

    def attempt(chance):
        try:
            expected_length(io.BytesIO(mutated(original, chance)), len(original))
        except ValueError as error:  # `open_dataset` adds the file's name
            raise HdPluginError(error) from None

    outcomes(attempt, 1000)


def test_fesom_text(tmp_path):
    files = {"nod2d.out": b"4\n1 0 0 1\n2 1 0 1\n3 1 1 1\n4 0 1 1\n", "elem2d.out": b"2\n1 2 3\n1 3 4\n"}

    def attempt(chance):
        spoilt = chance.choice(list(files))
        for name, data in files.items():
            (tmp_path / name).write_bytes(mutated(data, chance) if name == spoilt else data)
        read_ocean(OceanSettings(grid=tmp_path / "nod2d.out"), areas=True)

    outcomes(attempt, 400)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_ocean_grids(tmp_path, layout):
    original = write_netcdf(tmp_path / "ocean.nc", **LAYOUTS[layout]).read_bytes()
    (tmp_path / "mouths.csv").write_text("name,lon,lat\nriver,1,1\n")
    ocean = {"grid": "ocean.nc", "spread_radius_km": 200, "units": "kg m-2 s-1"}
    config = write_config(tmp_path, enabled=False, river={"network": "mouths.csv"}, ocean=ocean)

    def attempt(chance):
        mutate_netcdf(tmp_path / "ocean.nc", original, chance)
        assert np.isfinite(Plugin.from_config(config).step([1])).all()

    outcomes(attempt, ROUNDS // 2)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["network.nc", "factors.nc", "flow.nc", "hd.nc", "scrip.nc", "restart.nc"])
def test_the_files_of_a_run(tmp_path, name):
    case = Case(tmp_path)
    case.discharge([1, 50, 200])
    config = case.config({"factor_from": "daily_mean"})
    for format in ("hd", "scrip"):
        assert main(["map", str(config), "-o", str(tmp_path / f"{format}.nc"), "--format", format]) == 0
    plugin = Plugin.from_config(config)
    plugin.step(np.ones((2, 3)), np.datetime64("1999-12-31"))
    plugin.write_restart(tmp_path / "restart.nc")
    if name in ("hd.nc", "scrip.nc"):
        case.config({"factor_from": "daily_mean"}, ocean={"grid": None, "mapping": name})
    config.write_text(config.read_text() + "run: {restart_in: restart.nc}\n")
    original = (tmp_path / name).read_bytes()

    def attempt(chance):
        mutate_netcdf(tmp_path / name, original, chance)
        if main(["check", str(config)]):
            raise HdPluginError

    outcomes(attempt)
