"""What a command returns, and how a notebook shows it."""

import base64
import html
import io
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cell = str | float | int | bool

SHOWN_ROWS = 12  # of a table in a notebook, where the largest rivers come first
_PICTURE_DPI = 90  # fills a notebook's width
_TABLES = ("rivers", "gauges", "scores", "basins")


class Table(dict[str, NDArray[Any]]):
    """Columns by name, each a NumPy array of the same length. An unknown number is NaN.

    Examples
    --------
    >>> rivers = commands.check("hdplugin.yaml").rivers
    >>> rivers["name"][rivers["status"] != "linked"]
    >>> pandas.DataFrame(rivers)
    """

    @classmethod
    def from_rows(cls, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Self:
        """The table that a CSV file with ``header`` and ``rows`` holds. Among numbers, an empty text is NaN."""
        columns = list(zip(*rows, strict=True)) or [()] * len(header)
        return cls({name: _column(cells) for name, cells in zip(header, columns, strict=True)})

    @property
    def row_count(self) -> int:
        """The length of every column."""
        return len(next(iter(self.values()), ()))

    def rows(self, limit: int | None = None) -> Iterator[tuple[Cell, ...]]:
        """The first ``limit`` rows, or all, as plain Python values."""
        return zip(*(column[:limit].tolist() for column in self.values()), strict=True)

    def __repr__(self) -> str:
        lines = [list(self), *([_shown(cell) for cell in row] for row in self.rows(SHOWN_ROWS))]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = ("  ".join(map(str.rjust, line, widths, strict=True)) for line in lines)
        return "\n".join([*aligned, self._count()])

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{html.escape(name)}</th>" for name in self)
        body = "".join(
            "<tr>" + "".join(f"<td>{html.escape(_shown(cell))}</td>" for cell in row) + "</tr>"
            for row in self.rows(SHOWN_ROWS)
        )
        # The two classes keep a notebook from taking dollar signs in names for mathematics.
        return (
            f'<table class="tex2jax_ignore mathjax_ignore"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
            f"<p>{self._count()}</p>"
        )

    def _count(self) -> str:
        if self.row_count > SHOWN_ROWS:
            return f"the first {SHOWN_ROWS} of {self.row_count:,} rows"
        return f"rows: {self.row_count}"


def _column(cells: Sequence[Cell]) -> NDArray[Any]:
    texts = [cell for cell in cells if isinstance(cell, str)]
    if any(texts) or len(texts) == len(cells):
        return np.array(cells, dtype=object)  # unlike NumPy's own text, one long name does not widen all
    return np.array([math.nan if cell == "" else cell for cell in cells])


def _shown(cell: Cell) -> str:
    if not isinstance(cell, float):
        return str(cell)
    if math.isnan(cell):
        return ""
    return f"{cell:.0f}" if abs(cell) >= 1e4 else f"{cell:.5g}"


@dataclass(frozen=True, repr=False)
class Result:
    """What a command did. It prints as the command does, and a notebook shows it with its tables and its picture.

    Attributes
    ----------
    text : str
        What the command prints.
    files : tuple of Path
        What it wrote.
    budget : Budget or None
        The water budget of a replay, as `Plugin.budget` gives it.
    rivers : Table or None
        From `check`: every river, with the columns of ``check --links``.
    gauges : Table or None
        From `fit` and `evaluate`: every gauge that was used, with its factors. From `check` before `fit`: where the
        gauges lie.
    scores : Table or None
        From `evaluate`: a row for each gauge, test and flow, as in ``scores.csv``.
    basins : Table or None
        From `evaluate`: the inflow into each basin, as in ``basins.csv``.

    Examples
    --------
    >>> result = commands.evaluate("hdplugin.yaml")
    >>> pandas.DataFrame(result.scores).groupby(["test", "flow"]).kge.median()
    """

    text: str
    files: tuple[Path, ...] = ()
    budget: Any = None  # a `Budget`, whose module this one may not import
    rivers: Table | None = field(default=None, compare=False)
    gauges: Table | None = field(default=None, compare=False)
    scores: Table | None = field(default=None, compare=False)
    basins: Table | None = field(default=None, compare=False)
    draw: Callable[[], Figure] | None = field(default=None, compare=False)  # called only to show the picture

    def __repr__(self) -> str:
        return self.text

    def __getstate__(self) -> dict[str, Any]:
        """Without `draw`, which holds whole grids, so that a pool of processes can hand back results."""
        return vars(self) | {"draw": None}

    def _repr_html_(self) -> str:
        parts = [f"<pre>{html.escape(self.text)}</pre>"]
        if self.draw:
            parts.append(_inline_picture(self.draw()))
        for name in _TABLES:
            table = getattr(self, name)
            if table and table.row_count:
                parts.append(f"<h4><code>.{name}</code></h4>{table._repr_html_()}")
        return "\n".join(parts)


def _inline_picture(figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_PICTURE_DPI)
    return (
        f'<img alt="The result as a picture" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'
    )
