"""The manual as a site, built by Sphinx with `make docs`.

The pages are plain Markdown. The site's navigation is the list of pages in index.md, so a page that is missing there
fails the build.
"""

import re

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

from hdplugin import __version__

project = "hdplugin"
release = __version__

extensions = ["myst_parser"]
myst_heading_anchors = 4  # the anchors that a repository's viewer gives to headings
highlight_language = "none"
smartquotes = False  # they would turn --flag into a dash
nitpicky = True

html_theme = "furo"
html_title = f"hdplugin {release}"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # a browser may not read the pages for it unless a server has them
html_theme_options = {"top_of_page_buttons": []}

_LISTED_PAGE = re.compile(r"^- \[(?P<title>[^\]]+)\]\((?P<page>[\w-]+)\.md\)", re.MULTILINE)


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Give each section of index.md that lists pages a part of the side bar."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        heading = section.partition("\n")[0]
        entries = [f"{found['title']} <{found['page']}>" for found in _LISTED_PAGE.finditer(section)]
        if entries:
            source[0] += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {heading}", "", *entries, "```", ""])


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)  # Pygments has none
    app.connect("source-read", add_navigation)
