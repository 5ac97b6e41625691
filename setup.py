"""Builds the Fortran kernel with f90wrap. Without a compiler the NumPy kernel serves; a failing build is an error."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

KERNEL = Path("fortran_bridge/kernel.f90")
F90WRAP = "f90wrap>=0.3,<0.4"  # has to be compiled itself, so it is asked for only where there is a compiler
KIND_MAP = "{'real': {'8': 'double'}, 'integer': {'': 'int'}}"
RUN_F90WRAP = "import sys; from f90wrap.scripts.main import main; sys.exit(main())"

# The kernel must round as HD and NumPy do: no fused multiply-add, no regrouping.
GNU_FLAGS = ["-O3", "-ffp-contract=off", "-fno-trapping-math", "-ffree-line-length-none"]
INTEL_FLAGS = ["-O2", "-fp-model=precise", "-no-fma", "-assume", "protect_parens"]
ANY_X86_64 = "-march=x86-64"  # a cluster's compiler may default to the processor of its login node


@dataclass(frozen=True)
class Compiler:
    command: list[str]
    builds: dict[str, list[str]]  # the flags of each build, by the name of its module in hdplugin.kernels


def gnu_builds() -> dict[str, list[str]]:
    """On x86-64 there are two builds with the same bits, and the node that runs them chooses."""
    if platform.machine() != "x86_64":
        return {"wrapped": GNU_FLAGS}
    return {"wrapped": [*GNU_FLAGS, ANY_X86_64], "wrapped_avx2": [*GNU_FLAGS, ANY_X86_64, "-mavx2"]}


def find_compiler() -> Compiler | None:
    """``FC`` if we know how to make it round exactly, else gfortran. None if there is no compiler."""
    chosen = shlex.split(os.environ.get("FC", ""))
    has_chosen = bool(chosen) and shutil.which(chosen[0]) is not None
    if has_chosen:
        banner = run([*chosen, "--version"], Path())
        if "GNU Fortran" in banner or "gfortran" in chosen[0]:
            return Compiler(chosen, gnu_builds())
        if "Intel" in banner:
            return Compiler(chosen, {"wrapped": INTEL_FLAGS})
    if shutil.which("gfortran"):
        return Compiler(["gfortran"], gnu_builds())
    if has_chosen:
        raise CompileError(f"{chosen[0]} is neither GNU nor Intel Fortran. Install gfortran, or unset FC.")
    return None


def run(command: list[str], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise CompileError(f"building the Fortran kernel failed: {shlex.join(command)}\n{done.stdout}")
    return done.stdout


def generate_wrapper(name: str, work: Path) -> None:
    """Have f90wrap write ``NAME.py``, ``_NAME.c`` and the Fortran glue into ``work``."""
    shutil.copy(KERNEL, work)
    (work / "kind_map").write_text(KIND_MAP)
    options = ["-m", name, "-k", "kind_map", "--relative", "--direct-c"]
    run([sys.executable, "-c", RUN_F90WRAP, *options, KERNEL.name], work)


def compile_library(name: str, fortran: list[str], work: Path) -> Path:
    """Compile the kernel and its wrapper in ``work`` into one extension module."""
    import numpy

    c_compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    includes = [f"-I{sysconfig.get_path('include')}", f"-I{numpy.get_include()}"]
    run([*c_compiler, "-O2", "-fPIC", *includes, "-c", f"_{name}.c"], work)
    link = ["-bundle", "-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-shared"]
    sources = [KERNEL.name, f"f90wrap_{KERNEL.name}", f"_{name}.o"]
    run([*fortran, "-fPIC", *link, *sources, "-o", "kernel.so"], work)
    return work / "kernel.so"


def standing_alone(wrapper: str) -> str:
    """f90wrap's Python module, made to lie beside its extension and to run without f90wrap.

    The run-time part of f90wrap serves derived types, of which the kernel has none.
    """
    wrapper = wrapper.replace("from .. import _", "from . import _")
    wrapper = wrapper.replace("import f90wrap.runtime\n", "")
    return wrapper.replace("(f90wrap.runtime.FortranModule)", "")


class BuildKernel(build_ext):
    def run(self) -> None:
        compiler = find_compiler()
        if compiler is None:
            print("hdplugin: no Fortran compiler found; the NumPy kernel will be used", file=sys.stderr)
            return
        for name, flags in compiler.builds.items():
            self.build_kernel(name, [*compiler.command, *flags])

    def build_kernel(self, name: str, fortran: list[str]) -> None:
        work = Path(self.build_temp).resolve() / name
        work.mkdir(parents=True, exist_ok=True)
        generate_wrapper(name, work)
        compiled = compile_library(name, fortran, work)

        library = Path(self.get_ext_fullpath(f"hdplugin.kernels._{name}")).resolve()
        library.parent.mkdir(parents=True, exist_ok=True)
        library.unlink(missing_ok=True)  # a running job may have the old one mapped
        shutil.copy(compiled, library)

        wrapper = (work / f"{name}.py").read_text()
        library.with_name(f"{name}.py").write_text(standing_alone(wrapper))


setup(
    packages=[*find_packages(include=["hdplugin", "hdplugin.*"]), "hdplugin.fortran_bridge"],
    package_dir={"hdplugin.fortran_bridge": "fortran_bridge"},
    package_data={"": ["py.typed", "*.css", "*.js", "*.html", "*.yaml"], "hdplugin.fortran_bridge": ["**/*"]},
    ext_modules=[Extension("hdplugin.kernels._wrapped", [str(KERNEL)], optional=True)],
    setup_requires=[F90WRAP] if find_compiler() else [],
    cmdclass={"build_ext": BuildKernel},
)
