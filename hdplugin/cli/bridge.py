"""``hdplugin bridge``."""

import argparse
import shlex
from pathlib import Path

from ..couplers.build import LIBRARY, build_bridge


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="where the library, modules and examples go")
    parser.epilog = "The compilers are FC (default mpif90; gfortran for hosts without MPI) and CC (default cc)."


def run(arguments: argparse.Namespace) -> None:
    mpi = build_bridge(arguments.folder)
    folder = arguments.folder.absolute()
    print(f"Built {folder / LIBRARY} {'with' if mpi else 'without'} MPI. To use it:")
    print(f"  export PKG_CONFIG_PATH={shlex.quote(str(folder))}:$PKG_CONFIG_PATH")
    print("  compile with $(pkg-config --cflags hdplugin), link with $(pkg-config --libs hdplugin)")
