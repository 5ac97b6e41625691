"""``python -m benchmarks [NAME ...]``: run benchmarks and print their ratios."""

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

NAMES = (
    "step",
    "state",
    "cap",
    "bridge",
    "network",
    "mapping",
    "zooming_map",
    "search",
    "replay",
    "chunks",
    "tracers",
    "correction",
    "fit",
    "kriging",
    "upstream",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; default: all")
parser.add_argument("--quick", action="store_true", help="small sizes: shows that they run, not how fast")
parser.add_argument("--folder", type=Path, help="keep the generated inputs here, and reuse them")
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(NAMES):
    parser.error(f"unknown benchmark {unknown.pop()}")
with tempfile.TemporaryDirectory() as scratch:
    folder = (arguments.folder or Path(scratch)).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.names or NAMES:
        print(f"== {name}", flush=True)
        for figure in import_module(f"benchmarks.{name}").run(folder, arguments.quick):
            print(figure, flush=True)
