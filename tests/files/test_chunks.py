"""Any storage gives the same values, and no chunk is inflated twice or in vain."""

import h5py
import netCDF4
import numpy as np
import pytest

from hdplugin.errors import HdPluginError
from hdplugin.files import chunks, raw_chunks
from hdplugin.files.chunks import RecordVariable

FIELDS = np.random.default_rng(0).integers(1, 30_000, (23, 7, 9))
CELLS = np.array([62, 0, 31, 30, 8, 31, 54])


def write(folder, axis=0, format="NETCDF4", datatype="f4", fields=FIELDS, **storage):
    values = np.moveaxis(fields, 0, axis)
    with netCDF4.Dataset(folder / "v.nc", "w", format=format) as dataset:
        names = [dataset.createDimension(f"d{n}", length).name for n, length in enumerate(values.shape)]
        dataset.createVariable("v", datatype, names, **storage)[:] = values
    return RecordVariable(folder / "v.nc", "v", values.shape, axis)


@pytest.fixture
def inflated(monkeypatch):
    calls, inflate = [], raw_chunks.deflate.zlib_decompress
    monkeypatch.setattr(raw_chunks.deflate, "zlib_decompress", lambda *given: calls.append(given) or inflate(*given))
    return calls


@pytest.mark.parametrize(
    ("storage", "fast"),
    [
        ({"chunksizes": (1, 7, 9), "shuffle": False}, True),
        ({"chunksizes": (1, 2, 4)}, True),
        ({"chunksizes": (5, 3, 4)}, True),
        ({"chunksizes": (23, 2, 2), "shuffle": False}, True),
        ({"chunksizes": (4, 7, 9), "datatype": ">f8", "endian": "big"}, True),
        ({"chunksizes": (5, 3, 4), "datatype": "i2"}, True),
        ({"chunksizes": (3, 4, 10), "axis": 2}, True),
        ({"chunksizes": (3, 10, 4), "axis": 1, "shuffle": False}, True),
        ({"chunksizes": (5, 3, 4), "zlib": False}, False),
        ({"chunksizes": (5, 3, 4), "fletcher32": True}, False),
        ({"zlib": False, "axis": 2}, False),
        ({"format": "NETCDF3_CLASSIC"}, False),
    ],
    ids=str,
)
@pytest.mark.parametrize("small", [False, True], ids=["", "in small pieces"])
def test_every_storage_gives_the_same_values(tmp_path, monkeypatch, inflated, storage, fast, small):
    if small:
        monkeypatch.setattr(chunks, "_TASK", 5)
        monkeypatch.setattr(chunks, "MAX_BLOCK", 100)
    stored = write(tmp_path, **{"zlib": True} | storage)
    for records, threads in ((range(23), 1), (range(4, 21), 3), (range(22, 23), 2)):
        expected = FIELDS.reshape(23, -1)[records][:, CELLS]
        np.testing.assert_array_equal(list(stored.read(CELLS, records, threads)), expected)
    assert bool(inflated) == fast


@pytest.mark.parametrize(("chunk", "needed"), [((5, 3, 4), 5 * 2), ((23, 2, 2), 3), ((1, 4, 5), 23 * 2)])
def test_only_chunks_with_wanted_cells_are_inflated_and_each_once(tmp_path, inflated, chunk, needed):
    stored = write(tmp_path, zlib=True, chunksizes=chunk)
    assert len(list(stored.read(np.array([0, 1, 2, 62]), range(23)))) == 23
    assert len(inflated) == needed


def test_a_chunk_that_was_never_written_holds_the_fill_value(tmp_path):
    with netCDF4.Dataset(tmp_path / "v.nc", "w") as dataset:
        names = [dataset.createDimension(name, 4).name for name in "tyx"]
        dataset.createVariable("v", "i2", names, zlib=True, chunksizes=(2, 2, 2), fill_value=-7)[:, :2] = 3
    records = RecordVariable(tmp_path / "v.nc", "v", (4, 4, 4), 0).read(np.array([0, 15]), range(4))
    assert [record.tolist() for record in records] == [[3, -7]] * 4


def test_a_damaged_chunk_is_named(tmp_path):
    stored = write(tmp_path, zlib=True, chunksizes=(5, 3, 4))
    with h5py.File(stored.path) as file:
        offset = file["v"].id.get_chunk_info_by_coord((10, 0, 0)).byte_offset
    with open(stored.path, "r+b") as file:
        file.seek(offset + 9)
        file.write(b"\xff\xff")
    with pytest.raises(HdPluginError, match=r"v\.nc: record 11 is truncated or damaged"):
        list(stored.read(CELLS, range(23)))
