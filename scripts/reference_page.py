"""Rewrite docs/api.md from the docstrings of the public interface."""

import inspect
import textwrap
from annotationlib import Format
from collections.abc import Callable, Iterator
from pathlib import Path

from numpydoc.docscrape import NumpyDocString, Parameter

from hdplugin import HdPluginError, Plugin, commands, fit_correction
from hdplugin.correction.fit import FittedCorrection
from hdplugin.result import Result, Table
from hdplugin.step.budget import Budget

PAGE = Path(__file__).resolve().parent.parent / "docs" / "api.md"
INTRODUCTION = """\
# Python reference

<!-- Written by scripts/reference_page.py. Edit the docstrings, and run it. -->

```python
from hdplugin import HdPluginError, Plugin, commands, fit_correction
```

This page lists all that is public: these four names, and what they return. [The commands from Python](python.md) and
[the step](step.md) show them in use.\
"""
_PAGE_WIDTH = 120
_WIDEST_SIGNATURE = 80  # characters; a longer one gets a line for each parameter


def page() -> str:
    blocks = [INTRODUCTION, "## `commands`", *documented(commands)]
    for name in commands.__all__:
        blocks += function("###", f"commands.{name}", getattr(commands, name))
    for plain_data in (Result, Table):
        blocks += [f"## `{plain_data.__name__}`", *documented(plain_data)]
    blocks += class_with_members(Plugin)
    blocks += class_with_members(Budget)
    blocks += function("##", "fit_correction", fit_correction)
    blocks += class_with_members(FittedCorrection)
    blocks += class_with_members(HdPluginError)
    return "\n\n".join(blocks) + "\n"


def class_with_members(kind: type) -> Iterator[str]:
    yield f"## `{kind.__name__}`"
    yield from documented(kind)
    members = {name: member for name, member in vars(kind).items() if not name.startswith("_")}
    properties = [
        Parameter(name, "", docstring(member).splitlines())
        for name, member in members.items()
        if isinstance(member, property)
    ]
    yield from listed("Properties", properties)
    for name in members:
        if inspect.isroutine(getattr(kind, name)):
            yield from function("###", f"{kind.__name__}.{name}", getattr(kind, name))


def function(level: str, name: str, called: Callable[..., object]) -> Iterator[str]:
    yield f"{level} `{name}`"
    yield f"```python\n{signature(name, called)}\n```"
    yield from documented(called)


def signature(name: str, called: Callable[..., object]) -> str:
    """Without annotations, since the docstring gives the types in words."""
    parameters = inspect.signature(called, annotation_format=Format.STRING).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    text = name + inspect.Signature(bare).format(max_width=_WIDEST_SIGNATURE - len(name))
    return text.replace("'", '"')


def docstring(thing: object) -> str:
    text = inspect.getdoc(thing)
    if not text:
        raise ValueError(f"{thing} is public, but has no docstring")
    return text


def documented(thing: object) -> Iterator[str]:
    """The blocks of Markdown for a docstring in NumPy's style."""
    sections = NumpyDocString(docstring(thing))
    yield from paragraphs(sections["Summary"])
    yield from paragraphs(sections["Extended Summary"])
    for heading in ("Parameters", "Attributes", "Returns", "Raises"):
        yield from listed(heading, sections[heading])
    yield from paragraphs(sections["Notes"])
    if sections["Examples"]:
        yield "\n".join(["```pycon", *sections["Examples"], "```"])


def paragraphs(lines: list[str]) -> Iterator[str]:
    if any(lines):
        yield markdown("\n".join(lines))


def listed(heading: str, entries: list[Parameter]) -> Iterator[str]:
    if entries:
        yield f"**{heading}**"
        yield "\n".join(map(list_item, entries))


def list_item(entry: Parameter) -> str:
    if not entry.name:  # a returned value or an error, which has only a type
        label = f"*{entry.type}*"
    elif entry.type:
        label = f"`{entry.name}` (*{entry.type}*)"
    else:
        label = f"`{entry.name}`"
    if not entry.desc:
        return f"- {label}"
    item = f"- {label}: {markdown(' '.join(entry.desc))}"
    return textwrap.fill(item, _PAGE_WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def markdown(text: str) -> str:
    """Docstrings put code between two backticks, and Markdown between one."""
    return text.replace("``", "`")


if __name__ == "__main__":
    PAGE.write_text(page())
