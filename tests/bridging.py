"""What the tests of Fortran and C hosts share: the library, built once, and compiling against it."""

import shlex
import sys
import tempfile
from functools import cache
from pathlib import Path

from support import hdplugin, program, run

HOSTS = Path(__file__).parent / "hosts"
TRAPS = "-ffpe-trap=invalid,zero,overflow"
PYTHON = [sys.executable, "-m", "hdplugin"]
_scratch = tempfile.TemporaryDirectory()


def succeed(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@cache
def library(compiler="mpif90"):
    """The folder that `hdplugin bridge` fills."""
    folder = Path(_scratch.name, compiler)
    succeed(hdplugin("bridge", folder, env={"FC": program(compiler)}))
    return folder


def words(*command, **options):
    return shlex.split(succeed(run([program(command[0]), *command[1:]], **options)).stdout)


@cache
def host(compiler, *arguments, built_with="mpif90"):
    """An executable from these sources and flags, linked as pkg-config says."""
    folder = Path(tempfile.mkdtemp(dir=_scratch.name))
    flags = words("pkg-config", "--cflags", "--libs", "hdplugin", env={"PKG_CONFIG_PATH": str(library(built_with))})
    succeed(run([program(compiler), "-O2", *arguments, *flags, "-o", "host"], cwd=folder))
    return folder / "host"
