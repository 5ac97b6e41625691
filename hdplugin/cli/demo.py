"""``hdplugin demo``: the whole story on synthetic data. Its files stay behind as a working example."""

import argparse
import shlex
from pathlib import Path

from ..config import load_config
from ..demo.example import write_example
from ..demo.figure import draw_demo
from ..demo.upstream import write_examples
from ..evaluate import command as evaluate
from ..fit import command as fit
from ..replay.command import report
from ..replay.run import replay
from ..step.parallel import Group


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, default=Path("demo"), metavar="DIR", help="default: demo")


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.folder
    path = folder / "hdplugin.yaml"
    print(f"Writing a synthetic coast, rivers and gauges to {folder}", flush=True)
    truth = write_example(folder)
    write_examples(folder)
    config = load_config(path)

    def announce(command: str) -> None:
        print(f"\n$ hdplugin {command} {shlex.quote(str(path))}", flush=True)

    announce("fit")
    print(fit.summary(fit.fit_to_file(config)[0]))
    announce("replay")
    done = replay(lambda: config, Group())
    assert done
    print(report(*done, ranks=1))
    announce("evaluate")
    print(evaluate.run(config))
    draw_demo(folder / "demo.png", done[0], truth)
    print(f"\nDrew {folder / 'demo.png'}")
