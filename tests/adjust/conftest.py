"""What the tests of `hdplugin adjust` share."""

import subprocess

import numpy as np
import pytest
from support import assert_refused, write_config
from weather_files import load

from hdplugin.cli import main


class Adjust:
    """Runs the command in this process, on input.nc and reference.nc unless told otherwise."""

    def __init__(self, folder, capsys, caplog):
        self.folder, self.capsys, self.caplog, self.output = folder, capsys, caplog, folder / "out.nc"

    def run(self, method, sections=None, **keys):
        keys = {"method": method, "input": "input.nc", "reference": "reference.nc", "output": "out.nc"} | keys
        self.caplog.clear()
        status = main(["adjust", str(write_config(self.folder, adjust=keys, **(sections or {})))])
        done = subprocess.CompletedProcess([], status, *self.capsys.readouterr())
        self.printed, self.warnings = done.stdout, "\n".join(self.caplog.messages)
        return done

    def __call__(self, method, **keys):
        done = self.run(method, **keys)
        assert done.returncode == 0, done.stderr
        return load(self.output)

    def refuses(self, method, *phrases, **keys):
        """One message, and the folder is as it was."""

        def state():
            return {p: p.read_bytes() for p in self.folder.iterdir() if p.is_file() and p.suffix != ".yaml"}

        before = state()
        assert_refused(self.run(method, **keys), *phrases)
        assert state() == before


@pytest.fixture
def adjust(tmp_path, capsys, caplog, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Adjust(tmp_path, capsys, caplog)


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes small files stream in many pieces, as large ones do."""
    for module in ("weather.blocks", "weather.file", "resample.members"):
        monkeypatch.setattr(f"hdplugin.adjust.{module}.BLOCK", 50)


@pytest.fixture
def random():
    return np.random.default_rng(5)
