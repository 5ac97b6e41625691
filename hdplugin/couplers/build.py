"""Building ``libhdplugin`` for this Python and the user's compilers."""

import contextlib
import io
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.resources import files
from pathlib import Path

import cffi

from .. import __version__
from ..errors import HdPluginError
from ..files.output import check_writable, whole_file, write_errors

LIBRARY = "libhdplugin.dylib" if sys.platform == "darwin" else "libhdplugin.so"
_C_SOURCES = ("bridge.c", "embedded.c")
_FORTRAN_SOURCES = ("parallel.F90", "calls.f90", "hdplugin.f90")
_MPI_PROBE = "program probe\n  use mpi\n  integer :: error\n  call MPI_Init(error)\nend program\n"
_API = "int hdplugin_python(const char *name, const void *arguments, int bytes, char *message, int capacity);"
# This text is compiled into the library. If the package does not load, every call returns the reason.
_START = """
import sys
from _hdplugin_embedded import ffi

try:
    import hdplugin
    if hdplugin.__version__ != {version!r}:
        raise ImportError(f"it is release {{hdplugin.__version__}}, and the library is from {version}")
    from hdplugin.couplers.embedded import entry_point
    call = entry_point(ffi)
except BaseException as error:
    text = (
        f"{{sys.executable}}: Python cannot load hdplugin ({{error}}). Check PYTHONPATH and that installation, "
        "and run `hdplugin bridge` again."
    ).encode(errors="replace")

    def call(name, arguments, size, message, capacity):
        message[0 : len(text[: capacity - 1]) + 1] = text[: capacity - 1] + bytes(1)
        return 2

ffi.def_extern("hdplugin_python")(call)
"""


def build_bridge(folder: Path) -> bool:
    """Put the library, its modules and header, ``hdplugin.pc``, ``hd/`` and ``example/`` into ``folder``.

    Return whether the library has MPI, which it has if ``FC`` compiles MPI programs.
    """
    folder = Path(os.path.abspath(folder))
    if set(str(folder)) & set(",:$#'\"\\\n"):
        raise HdPluginError(f"{folder}: a run path cannot hold , : $ # \\ or quotes. Choose another folder.")
    check_writable(folder / LIBRARY, ())
    fortran = _compiler("FC", "mpif90", "Set FC to the host's Fortran compiler; FC=gfortran serves hosts without MPI.")
    c_compiler = _compiler("CC", "cc", "Set CC to a C compiler.")
    sources = Path(str(files("hdplugin.fortran_bridge")))
    with write_errors(folder), tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        shutil.copytree(sources / "library", work, dirs_exist_ok=True, copy_function=shutil.copyfile)
        mpi = _compile(work, fortran, c_compiler)
        (work / "hdplugin.pc").write_text(_pkg_config(folder))
        for product in (work / LIBRARY, work / "hdplugin.h", work / "hdplugin.pc", *work.glob("*.mod")):
            _install(product, folder / product.name)
        for source in sources.glob("hd/*"):
            _install(source, folder / "hd" / source.name)
        for source in sources.glob("example/*"):
            target = folder / "example" / source.name
            if not target.exists():  # users edit these
                _install(source, target)
    return mpi


def _compiler(variable: str, default: str, remedy: str) -> list[str]:
    try:
        command = shlex.split(os.environ.get(variable, "")) or [default]
    except ValueError:
        command = [os.environ[variable]]
    found = shutil.which(command[0])
    if not found:
        raise HdPluginError(f"{command[0]}: no such compiler. {remedy}")
    return [os.path.abspath(found), *command[1:]]


def _compile(work: Path, fortran: list[str], c_compiler: list[str]) -> bool:
    """Build the library in ``work``, and return whether it has MPI."""
    python, headers = _python_library(), Path(sysconfig.get_path("include"))
    if not (headers / "Python.h").exists():
        raise HdPluginError(f"{headers}: has no Python.h. Install Python's headers (on Debian, python3-dev).")
    _write_embedding(work / "embedded.c")
    (work / "probe.f90").write_text(_MPI_PROBE)
    mpi = subprocess.run([*fortran, "probe.f90", "-o", "probe"], cwd=work, capture_output=True).returncode == 0

    _run([*c_compiler, "-O2", "-fPIC", f"-I{headers}", "-c", *_C_SOURCES], work)
    defines = ["-DWITH_MPI"] if mpi else []
    for source in _FORTRAN_SOURCES:
        _run([*fortran, "-O2", "-fPIC", *defines, "-c", source], work)
    objects = [f"{Path(source).stem}.o" for source in (*_C_SOURCES, *_FORTRAN_SOURCES)]
    name = f"-Wl,-install_name,@rpath/{LIBRARY}" if sys.platform == "darwin" else f"-Wl,-soname,{LIBRARY}"
    _run([*fortran, "-shared", name, *objects, str(python), f"-Wl,-rpath,{python.parent}", "-lm", "-o", LIBRARY], work)
    return mpi


def _write_embedding(path: Path) -> None:
    """The C source that starts this very Python, and calls `embedded.entry_point` in it."""
    builder = cffi.FFI()
    builder.embedding_api(_API)
    builder.embedding_init_code(_START.format(version=__version__))
    in_octal = "".join(f"\\{byte:03o}" for byte in os.fsencode(sys.executable))  # so that any path is valid C
    builder.set_source("_hdplugin_embedded", f'const char hdplugin_interpreter[] = "{in_octal}";')
    with contextlib.redirect_stdout(io.StringIO()):
        builder.emit_c_code(str(path))


def _python_library() -> Path:
    """Conda's Python is linked statically and says so, but ships the shared library too."""
    name = f"libpython{sysconfig.get_config_var('LDVERSION')}{Path(LIBRARY).suffix}"
    folders = (sysconfig.get_config_var("LIBDIR"), Path(sys.base_prefix, "lib"), sysconfig.get_config_var("LIBPL"))
    for folder in filter(None, folders):
        library = Path(folder, name)
        if library.exists():
            return library
    raise HdPluginError(
        f"{sys.executable}: this Python has no {name}, so it cannot be embedded. Install that library "
        "(on Debian, python3-dev), or use a Python built with --enable-shared."
    )


def _run(command: list[str], work: Path) -> None:
    done = subprocess.run(command, cwd=work, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace")
    if done.returncode:
        raise HdPluginError(
            f"{command[0]}: failed. Check FC, which must know Fortran 2018, and CC.\n"
            f"{shlex.join(command)}\n{done.stdout[-3000:]}"
        )


def _pkg_config(folder: Path) -> str:
    prefix = str(folder).replace(" ", "\\ ")
    return (
        f"prefix={prefix}\n\nName: hdplugin\nDescription: Bias correction and remapping of river discharge\n"
        f"Version: {__version__}\nCflags: -I${{prefix}}\nLibs: -L${{prefix}} -Wl,-rpath,${{prefix}} -lhdplugin\n"
    )


def _install(source: Path, target: Path) -> None:
    """By renaming, as a running job may have the old library mapped."""
    with whole_file(target) as temporary:
        shutil.copyfile(source, temporary)
