"""How the text after a flag becomes a value."""

from __future__ import annotations

import csv
import itertools
import unicodedata
from collections.abc import Iterable
from typing import get_args

import click


def choice(literal: object) -> click.Choice[str]:
    """One of the words of a ``Literal``."""
    return click.Choice(get_args(literal))


def name(text: str) -> str:
    # In an ASCII locale, Python leaves an argument's other bytes undecoded.
    decoded = text.encode(errors="surrogateescape").decode(errors="replace")
    return unicodedata.normalize("NFC", decoded).strip()


def names(text: str) -> list[str]:
    """Comma-separated names; one that holds a comma goes in double quotes."""
    rows = csv.reader([text.replace("\n", " ")], skipinitialspace=True)
    return [name(cell) for row in rows for cell in row if cell.strip()]


def c_star(text: str) -> float | str:
    return text if text == "fewest-kept" else float(text)


def level(text: str) -> float | str:
    """A level of the exposure: a number, true or false, or a label."""
    try:
        return float(text)
    except ValueError:
        return {"false": 0.0, "true": 1.0}.get(text.lower(), name(text))


def joined(
    context: click.Context,
    parameter: click.Parameter,
    lists: Iterable[Iterable[object]],
) -> list[object]:
    """The values of a flag that was given several times, as one list."""
    return list(dict.fromkeys(itertools.chain(*lists)))
