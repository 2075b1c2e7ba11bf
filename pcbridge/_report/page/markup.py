"""The elements of a page. Each function returns HTML.

Names and levels come from the user's data, so all text goes through `escaped`. Only
`document` takes HTML, and it takes what the other functions made.
"""

from __future__ import annotations

import base64
import html
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TableStyle = Literal["numbers", "settings", "columns"]  # the classes in report.css

# The page runs no script, and loads nothing from elsewhere.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_DOTS_PER_INCH = 150


class Section(NamedTuple):
    heading: str  # text
    body: str  # HTML; if it is empty, the section is left out


def document(title: str, opening: str, sections: Iterable[Section]) -> str:
    """A whole page, with its style inside it. `opening` is HTML."""
    style = Path(__file__).with_name("report.css").read_text("utf-8")
    rest = "\n".join(
        f"<h2>{escaped(section.heading)}</h2>\n{section.body}"
        for section in sections
        if section.body
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escaped(title)}</title>
<style>{style}</style>
</head>
<body>
<h1>{escaped(title)}</h1>
{opening}
{rest}
</body>
</html>
"""


def paragraph(text: str) -> str:
    return f"<p>{escaped(text)}</p>"


def bullets(points: Iterable[str]) -> str:
    items = "".join(f"<li>{escaped(point)}</li>" for point in points)
    return f"<ul>{items}</ul>"


def captioned_bullets(caption: str, points: Sequence[str]) -> str:
    """A list under a line of text; or nothing, if there are no points."""
    return paragraph(caption) + bullets(points) if points else ""


def warning_boxes(texts: Iterable[str]) -> str:
    return "".join(
        f'<p class="warning"><strong>Warning.</strong> {escaped(text)}</p>'
        for text in texts
    )


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], style: TableStyle
) -> str:
    head = _row("th", header)
    body = "\n".join(_row("td", cells) for cells in rows)
    return (
        f'<div class="scroll"><table class="{style}"><thead>{head}</thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def _row(tag: str, cells: Sequence[object]) -> str:
    content = "".join(f"<{tag}>{escaped(cell)}</{tag}>" for cell in cells)
    return f"<tr>{content}</tr>"


def picture(draw: Callable[[], Figure], caption: str) -> str:
    """A figure, with its image held in the page itself."""
    png = io.BytesIO()
    with warnings.catch_warnings():
        # The font may lack a character, but the tables have the names in full.
        warnings.filterwarnings("ignore", "Glyph")
        draw().savefig(png, format="png", dpi=_DOTS_PER_INCH)
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    words = escaped(caption)
    return (
        f'<figure><div class="scroll"><img src="{source}" alt="{words}"></div>'
        f"<figcaption>{words}</figcaption></figure>"
    )


def escaped(value: object) -> str:
    return html.escape(str(value))
