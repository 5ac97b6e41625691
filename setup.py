"""Builds the Fortran kernel with f90wrap. Without a compiler the NumPy kernel serves; a failing build is an error."""

import os
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

KERNEL = Path("fortran_bridge/kernel.f90")
KIND_MAP = "{'real': {'8': 'double'}, 'integer': {'': 'int'}}"
has_avx2 = runpy.run_path("hdplugin/kernels/processor.py")["has_avx2"]  # wider vectors change no bit
# The kernel must round as HD and NumPy do: no fused multiply-add, no regrouping.
EXACT_FLAGS = {
    "GNU Fortran": ["-O3", "-ffp-contract=off", "-fno-trapping-math", "-ffree-line-length-none"],
    "Intel": ["-O2", "-fp-model=precise", "-no-fma", "-assume", "protect_parens"],
}


def find_compiler() -> tuple[list[str], list[str]] | None:
    """The compiler's command and flags: ``FC`` if we know how to make it round exactly, else gfortran."""
    for command in (shlex.split(os.environ.get("FC", "")), ["gfortran"]):
        if command and shutil.which(command[0]):
            banner = run([*command, "--version"], Path())
            for maker, flags in EXACT_FLAGS.items():
                if maker in banner or (maker == "GNU Fortran" and "gfortran" in command[0]):
                    return command, flags + ["-mavx2"] * (maker == "GNU Fortran" and has_avx2())
            if not shutil.which("gfortran"):
                raise CompileError(f"{command[0]} is neither GNU nor Intel Fortran. Install gfortran, or unset FC.")
    return None


def run(command: list[str], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise CompileError(f"building the Fortran kernel failed: {shlex.join(command)}\n{done.stdout}")
    return done.stdout


class BuildKernel(build_ext):
    def run(self) -> None:
        if compiler := find_compiler():
            self.build_kernel(*compiler)
        else:
            print("hdplugin: no Fortran compiler found; the NumPy kernel will be used", file=sys.stderr)

    def build_kernel(self, fortran: list[str], flags: list[str]) -> None:
        import numpy

        work = Path(self.build_temp).resolve() / "kernel"
        work.mkdir(parents=True, exist_ok=True)
        shutil.copy(KERNEL, work)
        (work / "kind_map").write_text(KIND_MAP)
        wrap = "import sys; from f90wrap.scripts.main import main; sys.exit(main())"
        run(
            [sys.executable, "-c", wrap, "-m", "wrapped", "-k", "kind_map", "--relative", "--direct-c", KERNEL.name],
            work,
        )
        c_compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
        includes = [f"-I{folder}" for folder in (sysconfig.get_path("include"), numpy.get_include())]
        run([*c_compiler, "-O2", "-fPIC", *includes, "-c", "_wrapped.c"], work)
        library = Path(self.get_ext_fullpath(self.extensions[0].name)).resolve()
        library.parent.mkdir(parents=True, exist_ok=True)
        link = ["-bundle", "-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-shared"]
        sources = [KERNEL.name, f"f90wrap_{KERNEL.name}", "_wrapped.o"]
        run([*fortran, *flags, "-fPIC", *link, *sources, "-o", "kernel.so"], work)
        library.unlink(missing_ok=True)  # a running job may have the old one mapped
        shutil.copy(work / "kernel.so", library)
        # f90wrap expects its extension one package up.
        wrapper = (work / "wrapped.py").read_text().replace("from .. import _wrapped", "from . import _wrapped")
        library.with_name("wrapped.py").write_text(f"{wrapper}\nNEEDS_AVX2 = {'-mavx2' in flags}\n")


setup(
    packages=[*find_packages(include=["hdplugin", "hdplugin.*"]), "hdplugin.fortran_bridge"],
    package_dir={"hdplugin.fortran_bridge": "fortran_bridge"},
    package_data={"": ["py.typed", "*.css", "*.js", "*.html", "*.yaml"], "hdplugin.fortran_bridge": ["**/*"]},
    ext_modules=[Extension("hdplugin.kernels._wrapped", [str(KERNEL)], optional=True)],
    cmdclass={"build_ext": BuildKernel},
)
