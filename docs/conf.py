"""Sphinx settings for the manual, which `make docs` builds into build/docs.

The pages are plain Markdown that GitHub also renders, so they use ordinary relative links. MyST
turns a link to a page into a cross-reference and a link to any other file into a download, and it
warns if the file or the heading does not exist.
"""

import re
from pathlib import Path

from pygments.lexers import TextLexer
from sphinx.application import Sphinx

project = "Zonelight"
language = "en_GB"

extensions = ["myst_parser"]
myst_heading_anchors = 4  # Headings get the same anchors as on GitHub.
nitpicky = True
smartquotes = False  # Smart quotes would turn the two hyphens of a flag into a dash.
highlight_language = "none"

html_theme = "furo"
html_title = "Zonelight manual"
html_show_copyright = False
html_copy_source = False
html_static_path = html_css_files = ["style.css"]

CONTRIBUTING = Path(__file__).parents[1] / "CONTRIBUTING.md"


def include_contributing(app: Sphinx, page: str, source: list[str]) -> None:
    """Show the top-level CONTRIBUTING.md as the page `contributing`, and point links to it there.

    MyST's `include` directive would leave the guide's links to source files relative to the wrong
    folder, so the links are rebased here.
    """
    if page == "contributing":
        app.env.note_dependency(CONTRIBUTING)
        text = CONTRIBUTING.read_text(encoding="utf-8")
        source[0] = re.sub(r"\]\((?!https?:|#)", "](../", text).replace("](../docs/", "](")
    else:
        source[0] = re.sub(r"\]\((\.\./)+CONTRIBUTING\.md", "](/contributing.md", source[0])


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)  # GitHub knows this language, but Pygments does not.
    app.connect("source-read", include_contributing)
