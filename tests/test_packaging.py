"""Building the package with a compiler, without one, and with a broken kernel."""

import os
import platform
import shutil
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
import yaml
from support import ROOT, program, run, synthetic_config

from hdplugin import Plugin, __version__

BUILD = [sys.executable, "-m", "build", "--no-isolation", "--skip-dependency-check"]


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))
    done = run([*BUILD, "--sdist", "--outdir", folder, folder / "source"])
    assert done.returncode == 0, done.stdout + done.stderr
    return next(folder.glob("*.tar.gz"))


def unpack(sdist, folder):
    with tarfile.open(sdist) as archive:
        archive.extractall(folder, filter="data")
    return next(folder.glob("hdplugin-*"))


def install(source, folder, env=None):
    """Build a wheel and unpack it. Returns a function that runs Python on that copy alone."""
    done = run([*BUILD, "--wheel", "--outdir", folder, source], env=env, timeout=280)
    assert done.returncode == 0, done.stdout + done.stderr
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    paths = os.pathsep.join([str(folder / "site"), *(path for path in sys.path if path.endswith("site-packages"))])
    # -S skips the hook of the editable install, which would supply whatever the wheel lacks.
    return lambda *words: run([sys.executable, "-S", *words], env={"PYTHONPATH": paths}, cwd=folder, timeout=280)


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__


def test_the_fortran_kernel_is_the_active_one(tmp_path):
    program("gfortran")
    assert Plugin.from_config(synthetic_config(tmp_path)).kernel == "fortran"


STEPS = """
import hashlib, sys
import numpy as np
from hdplugin import Plugin, __version__, kernels
plugin = Plugin.from_config(sys.argv[1])
discharge = np.random.default_rng(1).integers(1, 2000, (5, 96, 120)) / 7  # exp() would round by processor
inflow = np.array([plugin.step(each) for each in discharge])
print(plugin.kernel, kernels.fortran_build(), inflow.sum() > 0, hashlib.sha256(inflow).hexdigest())
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86-64 has two builds")
def test_a_processor_without_avx2_runs_the_fortran_kernel_with_the_same_bits(tmp_path):
    program("gfortran")
    script = [sys.executable, "-c", STEPS, synthetic_config(tmp_path)]
    here = run(script)
    old_node = [program("qemu-x86_64"), "-cpu", "Nehalem"]  # an AVX2 instruction ends the process there
    emulated = run([*old_node, *script], env={"OPENBLAS_CORETYPE": "Nehalem"}, timeout=280)
    assert emulated.returncode == 0, emulated.stderr
    assert emulated.stdout.split() == ["fortran", ".wrapped", "True", here.stdout.split()[-1]]
    if "avx2" in Path("/proc/cpuinfo").read_text().split():
        assert here.stdout.split()[1] == ".wrapped_avx2"


def test_the_demo_runs_from_a_wheel_built_from_the_sdist(sdist, tmp_path):
    program("gfortran")
    done = install(unpack(sdist, tmp_path), tmp_path)("-m", "hdplugin", "demo")
    assert done.returncode == 0, done.stderr
    assert "with the fortran kernel" in done.stdout
    assert "f90wrap.runtime" not in (tmp_path / "site/hdplugin/kernels/wrapped.py").read_text()  # is no dependency
    shipped = {path.relative_to(ROOT) for path in (ROOT / "fortran_bridge").rglob("*.*") if path.suffix != ".pyc"}
    assert [path for path in shipped if not (tmp_path / "site" / "hdplugin" / path).exists()] == []


def test_without_a_compiler_numpy_serves_and_says_so_once(sdist, tmp_path):
    python = install(unpack(sdist, tmp_path), tmp_path, env={"PATH": str(tmp_path), "FC": ""})
    script = "import sys, hdplugin; print(*(hdplugin.Plugin.from_config(sys.argv[1]).kernel for _ in range(2)))"
    done = python("-c", script, synthetic_config(tmp_path))
    assert done.stdout == "numpy numpy\n", done.stderr
    assert done.stderr.count("the NumPy kernel runs") == 1


def test_a_failing_build_is_an_error(sdist, tmp_path):
    program("gfortran")
    source = unpack(sdist, tmp_path)
    kernel = source / "fortran_bridge" / "kernel.f90"
    kernel.write_text(kernel.read_text().replace("sums = 0d0", "sums = undeclared"))
    done = run([*BUILD, "--wheel", source])
    assert done.returncode != 0
    assert "building the Fortran kernel failed" in done.stdout + done.stderr
