"""Synthetic coasts, drawn in characters, for which a river network and an ocean may disagree.

~  sea in both                  -  sea that the ocean lacks
#  land in both                 +  land that the ocean has as sea
A  a mouth on the ocean's land  a  a mouth in the ocean's sea
"""

from collections import deque
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from support import tiny_network, tiny_ocean, write_config, write_netcdf

from hdplugin import commands
from hdplugin.demo.files import write_discharge
from hdplugin.rivers.network.river_network import MOUTH, SEA, SINK, RiverNetwork
from hdplugin.sphere import wrap_longitude


def directions(land, mouths):
    """HD's codes, by which all land drains to the nearest of the `mouths` that it touches. Rows run from north."""
    fdir = np.where(mouths, MOUTH, np.where(land, SINK, SEA)).astype(np.int8)
    waiting = deque(zip(*np.nonzero(mouths), strict=True))
    while waiting:
        row, column = waiting.popleft()
        for down, right in product((-1, 0, 1), repeat=2):
            above = row + down, column + right
            if 0 <= above[0] < land.shape[0] and 0 <= above[1] < land.shape[1] and fdir[above] == SINK:
                fdir[above] = 5 + 3 * down - right
                waiting.append(above)
    return fdir


def write_network(folder, fdir, lon, lat, kind):
    """As HD has it, whose mouths are sea cells, or as an `ldd`, whose mouths are land and whose sea is missing."""
    if kind == "hd":
        return tiny_network(folder, fdir, lon, lat)
    codes = np.where(fdir == SEA, np.nan, np.where(fdir == MOUTH, SINK, fdir))
    write_netcdf(folder / "network.nc", lon=("lon", lon), lat=("lat", lat), ldd=("lat lon", codes))
    return RiverNetwork(folder / "network.nc", lon, lat, fdir)


@dataclass
class Coast:
    folder: Path
    network: RiverNetwork
    codes: str
    mouths: dict  # (row, column) by letter

    def config(self, flows=None, **ocean):
        """`flows` gives m3/s by letter, or by (row, column), for a replay of three days."""
        sections = {
            "river": {"network": "network.nc", "codes": self.codes},
            "correction": {"method": "none"},
            "ocean": {"grid": "ocean.nc"} | ocean,
        }
        if flows:
            field = np.zeros(self.network.shape)
            for where, flow in flows.items():
                field[self.mouths.get(where, where)] = flow
            write_discharge(self.folder / "flow.nc", self.network, [field] * 3)
            sections["replay"] = {"input": "flow.nc", "output": "inflow.nc"}
        return write_config(self.folder, **sections)

    def place(self, where):
        """[lon, lat] of a mouth's letter, or of (row, column)."""
        row, column = self.mouths.get(where, where)
        return [round(float(wrap_longitude(self.network.lon[column])), 4), round(float(self.network.lat[row]), 4)]

    def rivers(self, **ocean):
        """By letter, the status and the (row, column) of the picture in which the river enters, or None."""
        table = commands.check(self.config(**ocean)).rivers
        found = {}
        for letter in self.mouths:
            river = river_at(table, *self.place(letter))
            cell = None
            if np.isfinite(river["target_lon"]):
                flat = self.network.cell_at(river["target_lon"], river["target_lat"])
                cell = divmod(int(flat), self.network.shape[1])
            found[letter] = river["status"], cell
        return found


def draw(folder, picture, degrees=0.1, west=0.0, kind="hd", ocean_part=np.s_[:, :]):
    """Write network.nc and ocean.nc, astride the equator. The ocean grid may cover only a part of the picture."""
    cells = np.array([list(line) for line in picture.split()])
    lon = west + degrees * np.arange(cells.shape[1])
    lat = degrees * (len(cells) // 2 - np.arange(len(cells)))
    is_mouth = np.char.isalpha(cells)
    network = write_network(folder, directions(np.isin(cells, ["#", "+"]), is_mouth), lon, lat, kind)
    wet = np.isin(cells, ["~", "+"]) | np.char.islower(cells)
    tiny_ocean(folder, wet[ocean_part], *(each[ocean_part] for each in np.meshgrid(wrap_longitude(lon), lat)))
    mouths = {str(cells[*at]): tuple(at) for at in np.argwhere(is_mouth).tolist()}
    return Coast(folder, network, "hd" if kind == "hd" else "keypad", mouths)


def river_at(table, lon, lat):
    """The row of `check`'s table whose mouth lies there."""
    apart = np.hypot(wrap_longitude(table["lon"] - lon), table["lat"] - lat)
    assert apart.min() < 0.002, f"no river ends at {lon}, {lat}"
    return {name: column[apart.argmin()] for name, column in table.items()}
