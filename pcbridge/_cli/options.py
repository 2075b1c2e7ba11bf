"""Options that several commands share. One that is not given is None, or empty."""

from __future__ import annotations

import csv
import itertools
import unicodedata
from typing import Any, Callable

import click
from click import option


def together(*decorators: Callable) -> Callable:
    def apply(command: Callable) -> Callable:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def choice(*values: str) -> click.Choice:
    return click.Choice(values)


def name(text: str) -> str:
    # In an ASCII locale, Python leaves an argument's other bytes undecoded.
    decoded = text.encode(errors="surrogateescape").decode(errors="replace")
    return unicodedata.normalize("NFC", decoded).strip()


def names(text: str) -> list[str]:
    """Names apart by commas; one that holds a comma goes in double quotes."""
    cells: list[str] = next(
        csv.reader([text.replace("\n", " ")], skipinitialspace=True), []
    )
    return [name(cell) for cell in cells if cell.strip()]


def c_star(text: str) -> float | str:
    return text if text == "fewest-kept" else float(text)


def level(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return {"false": 0.0, "true": 1.0}.get(text.lower(), name(text))


def _pairs(flag: str, text: str) -> Any:
    return option(flag, type=name, nargs=2, multiple=True, metavar="A B", help=text)


def joined(context: Any, parameter: Any, lists: Any) -> list:
    """The values of a flag that was given several times, as one list."""
    return list(dict.fromkeys(itertools.chain(*lists)))


def _list(flag: str, text: str, callback: Any = joined) -> Any:
    return option(
        flag, type=names, multiple=True, callback=callback, metavar="A,B,...", help=text
    )


DRAWS = ("per-test", "per-call")
SCREENS = ("auto", "graph", "tier", "local")

question = together(
    click.argument("file"),
    option("--exposure", type=name, required=True, help="The cause."),
    option("--outcome", type=name, required=True, help="What it may affect."),
    _list(
        "--tier",
        "A tier; repeat, earliest first. '...' stands for all other columns. By "
        "default the outcome is later than everything else.",
        callback=None,
    ),
    _pairs("--before", "A comes before B."),
    _pairs("--forbid", "There is no arrow from A to B."),
    _pairs("--require", "There is an arrow from A to B."),
    _pairs("--adjacent", "A and B are joined by an edge."),
    _list("--context-all", "These have no parents, and point to all other columns."),
    _list("--context-tier", "These have no parents, and point to all in their tier."),
    option("--knowledge", metavar="FILE", help="A Tetrad knowledge file."),
    _list("--columns", "Use only these columns, in this order."),
    _list("--exclude", "Leave out these columns."),
    _list("--categorical", "These columns hold categories, coded as numbers."),
    option(
        "--missing",
        type=choice("error", "drop"),
        default="error",
        help="Stop at missing values (the default), or drop those rows.",
    ),
    option("--sheet", help="The sheet of a workbook."),
    option("--encoding", help="The file's encoding, if it is not detected."),
    option("--separator", metavar="CHARACTER", help="Likewise, between its cells."),
    option("--decimal", type=choice(".", ","), help="Likewise, its decimal mark."),
    option("--header", type=int, metavar="LINE", help="Likewise, its line of names."),
)

resampling = together(
    option("--runs", type=int, metavar="M", help="The number of runs.  [default: 100]"),
    option(
        "--c-star",
        type=c_star,
        metavar="C",
        help="The threshold's constant, or fewest-kept.  [default: 0.01]",
    ),
    option(
        "--nu", type=float, help="The graph's share of the error.  [default: 0.025]"
    ),
    option("--max-neighbours", type=int, help="The assumed top degree.  [default: 7]"),
    option("--draws", type=choice(*DRAWS), help="per-call replays the authors' code."),
    option("--truncate", type=float, metavar="SD", help="Cut the draws at this size."),
    option("--max-conditioning", type=int, help="The largest conditioning set."),
    option("--screen", type=choice(*SCREENS), help="Which runs are kept."),
)

running = together(
    option("--level", type=float, default=0.95, help="Confidence.  [default: 0.95]"),
    option("--seed", type=int, help="Makes the result repeatable."),
    option("--jobs", type=int, default=1, help="Workers; -1 for every core."),
    option("--json", "as_json", is_flag=True, help="Print JSON."),
)
