"""The parts of a page, and their HTML.

Names and levels come from the user's data, so all text goes through `escaped`. A part
that is a string is HTML, and was made by one of these functions.
"""

from __future__ import annotations

import base64
import html
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from pcbridge._report.pictures.canvas import as_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The page runs no script, and loads nothing from elsewhere.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_DOTS_PER_INCH = 150


@dataclass(frozen=True, kw_only=True)
class Tabulation:
    name: str  # of its file
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    heading: str = ""  # of one among several
    # Classes of report.css.
    style: Literal["numbers", "numbers wide", "settings", "columns"] = "numbers"


@dataclass(frozen=True, kw_only=True)
class Illustration:
    name: str
    draw: Callable[[], Figure]
    caption: str


Part = str | Tabulation | Illustration


class Section(NamedTuple):
    heading: str  # text
    parts: Sequence[Part]  # if they are empty, the section is left out


class Page(NamedTuple):
    title: str
    opening: Sequence[Part]
    sections: Sequence[Section]

    def parts(self) -> Iterator[Part]:
        yield from self.opening
        for section in self.sections:
            yield from section.parts


def document(page: Page) -> str:
    """A whole page, with its style and its images inside it."""
    style = Path(__file__).with_name("report.css").read_text("utf-8")
    rest = "\n".join(
        f"<h2>{escaped(section.heading)}</h2>\n{body}"
        for section in page.sections
        if (body := as_html(section.parts))
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escaped(page.title)}</title>
<style>{style}</style>
</head>
<body>
<h1>{escaped(page.title)}</h1>
{as_html(page.opening)}
{rest}
</body>
</html>
"""


def as_html(parts: Iterable[Part]) -> str:
    return "\n".join(_html_of(part) for part in parts if part)


def _html_of(part: Part) -> str:
    if isinstance(part, Tabulation):
        return _table(part)
    return _picture(part) if isinstance(part, Illustration) else part


def paragraph(text: str) -> str:
    return f"<p>{escaped(text)}</p>"


def paragraphs(texts: Iterable[str]) -> list[Part]:
    return list(map(paragraph, texts))


def bullets(points: Iterable[str]) -> str:
    """Nothing, if there are no points."""
    items = "".join(f"<li>{escaped(point)}</li>" for point in points)
    return items and f"<ul>{items}</ul>"


def captioned_bullets(caption: str, points: Sequence[str]) -> str:
    return paragraph(caption) + bullets(points) if points else ""


def code(text: str) -> str:
    return text and f"<p><code>{escaped(text)}</code></p>"


def warning_boxes(texts: Iterable[str]) -> str:
    return "".join(
        f'<p class="warning"><strong>Warning.</strong> {escaped(text)}</p>'
        for text in texts
    )


def _table(table: Tabulation) -> str:
    caption = table.heading and f"<h3>{escaped(table.heading)}</h3>"
    caption += table.caption and paragraph(table.caption)
    head = _row("th", table.header)
    body = "\n".join(_row("td", cells) for cells in table.rows)
    return (
        f'{caption}<div class="scroll"><table class="{table.style}"><thead>{head}'
        f"</thead><tbody>{body}</tbody></table></div>"
    )


def _row(tag: str, cells: Sequence[object]) -> str:
    content = "".join(f"<{tag}>{escaped(cell)}</{tag}>" for cell in cells)
    return f"<tr>{content}</tr>"


def _picture(illustration: Illustration) -> str:
    png = as_file(illustration.draw(), "png", _DOTS_PER_INCH)
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    words = escaped(illustration.caption)
    return (
        f'<figure><div class="scroll"><img src="{source}" alt="{words}"></div>'
        f"<figcaption>{words}</figcaption></figure>"
    )


def escaped(value: object) -> str:
    return html.escape(str(value))
