"""Writing the map in the format that its name asks for."""

from collections.abc import Iterable
from pathlib import Path

from ...errors import HdPluginError
from ...files.output import whole_file
from ...maps.drawing import save_figure
from .page import page
from .picture import picture
from .scene import Scene

_PAGES = (".html", ".htm")
_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def check_map_name(path: Path) -> None:
    """Refuse a name that does not tell the format, before any long work."""
    if path.suffix.lower() not in (*_PAGES, *_PICTURES):
        raise HdPluginError(
            f"{path}: unknown kind of picture. End the name with .html for a map that zooms, "
            "or with .png, .pdf, .svg or .jpg."
        )


def write_map(path: Path, scene: Scene, inputs: Iterable[Path]) -> None:
    """Never in place of one of ``inputs``, or of a file of the ocean grid."""
    inputs = [*inputs, *scene.ocean.files]
    if path.suffix.lower() in _PICTURES:
        save_figure(picture(scene), path, inputs)
        return
    with whole_file(path, inputs) as temporary:
        temporary.write_text(page(scene), encoding="utf-8", errors="replace")
