"""Imports follow the table in docs/development.md. By the source, so that an import inside a function counts too."""

import ast
import graphlib
import re
from importlib.util import resolve_name

from support import ROOT


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in (ROOT / "hdplugin").rglob("*.py") if "wrapped" not in path.name}
del MODULES["hdplugin"], MODULES["hdplugin.__main__"]  # the package's front doors


def imports(path):
    package = name_of(path.parent / "__init__.py")
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (full if (full := f"{base}.{alias.name}") in MODULES else base for alias in node.names)


IMPORTS = {name: set(imports(path)) & MODULES.keys() for name, path in MODULES.items()}


def subject(module):
    return module.split(".")[1]


def documented_order():
    table = (ROOT / "docs" / "development.md").read_text().split("## Layout")[1].split("\n## ")[0]
    return [name for cell in re.findall(r"^\| (`.*?) \|", table, re.M) for name in re.findall(r"`(\w+)", cell)]


def test_every_subject_has_its_place_in_the_table():
    assert sorted(documented_order()) == sorted({subject(name) for name in MODULES})


def test_imports_run_downwards():
    place = documented_order().index
    pairs = [(name, used) for name, each in IMPORTS.items() for used in each]
    assert len(pairs) > len(MODULES)
    assert [(name, used) for name, used in pairs if place(subject(used)) < place(subject(name))] == []


def test_no_modules_import_each_other_in_a_circle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == MODULES.keys()


def test_nothing_that_a_coupled_run_can_load_imports_the_upstream_methods():
    importers = {subject(name) for name, used in IMPORTS.items() if "adjust" in map(subject, used)}
    assert {"adjust", "demo"} <= importers <= {"adjust", "demo", "commands", "cli"}
