"""``spread=``: from a row for each person and wave to a row for each person."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcbridge._common.names import listed
from pcbridge._common.types import Name
from pcbridge._data.columns import read_column
from pcbridge._errors import InputError
from pcbridge._files.reading import Reading
from pcbridge._findings.finding import Finding, Remedy, note

_MOST_WAVES = 200
_NAMES_LISTED = 12
_ROUNDING = 1e-9


class Panel(NamedTuple):
    """The names of two columns."""

    identifier: str
    wave: str


class Spreading(NamedTuple):
    reading: Reading
    tiers: list[list[str]]  # the columns that never change, and then each wave's


class _Places(NamedTuple):
    rows: np.ndarray  # people × waves: each one's row of the long table, or −1
    waves: list[str]


def spread_panel(reading: Reading, panel: Panel) -> Spreading:
    """A column that never changes within a person keeps its name.

    Any other becomes one for each wave in which it has values, such as wage_1980.
    """
    long = reading.frame.reset_index(drop=True)
    places = _locate(long, panel)
    columns: dict[str, pd.Series] = {}
    labels: dict[Name, str | None] = {}
    tiers: list[list[str]] = [[] for _ in range(1 + len(places.waves))]
    in_step = []
    for name in long.columns.drop(list(panel)):
        cells = read_column(name, long[name]).values
        values = np.append(cells, np.nan)[places.rows]
        sources = dict(_sources(name, values, places))
        if len(sources) > 1 and _moves_in_step(values):
            in_step.append(name)
            sources = dict([next(iter(sources.items()))])
        for tier, (wide_name, rows) in sources.items():
            if wide_name in columns or (tier and wide_name in long.columns):
                raise InputError(
                    f"Spreading makes a second column named {wide_name!r}.",
                    Remedy("Rename one of them"),
                )
            columns[wide_name] = long[name].reindex(rows).reset_index(drop=True)
            tiers[tier].append(wide_name)
            if label := reading.variable_labels.get(name):
                labels[wide_name] = (
                    f"{label} ({places.waves[tier - 1]})" if tier else label
                )
    wide = pd.DataFrame({name: columns[name] for tier in tiers for name in tier})
    spread = replace(reading, frame=wide, variable_labels=labels)
    findings = _notes(panel, len(wide), places.waves, in_step)
    return Spreading(reading=spread.with_findings(*findings), tiers=tiers)


def _locate(long: pd.DataFrame, panel: Panel) -> _Places:
    people, _ = pd.factorize(long[panel.identifier])
    waves, names = _waves(long[panel.wave])
    for name, codes in zip(panel, (people, waves)):
        if (codes < 0).any():
            raise InputError(f"Row {codes.argmin() + 1} has no value of {name!r}.")
    if len(names) > _MOST_WAVES:
        raise InputError(
            f"{panel.wave!r} has {len(names):,} values, too many for waves.",
            Remedy("Number each person's visits, and give that column"),
        )
    cells = pd.Series(people * len(names) + waves)
    if (is_repeat := cells.duplicated().to_numpy()).any():
        row = int(is_repeat.argmax())
        first = int((cells == cells[row]).to_numpy().argmax())
        raise InputError(
            f"Row {row + 1} repeats row {first + 1}: both have {panel.identifier} "
            f"{long[panel.identifier][row]} in {panel.wave} {names[waves[row]]}.",
            Remedy("Keep one row for each person and wave"),
        )
    rows = np.full((people.max() + 1, len(names)), -1)
    rows[people, waves] = np.arange(len(long))
    return _Places(rows=rows, waves=names)


def _waves(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Numbers, dates and categories have their own order. Texts go as they come."""
    column = read_column(cells.name, cells)
    is_text = cells.dtype.kind == "O" and not hasattr(cells, "cat") and column.labels
    codes, values = pd.factorize(column.values, sort=column.dates or not is_text)
    return codes, [column.text_of(v).removesuffix(" 00:00:00") for v in values]


def _sources(
    name: str, values: np.ndarray, places: _Places
) -> Iterator[tuple[int, tuple[str, np.ndarray]]]:
    """By its tier: each wide column's name, and its rows of the long table."""
    is_known = ~np.isnan(values)
    first = is_known.argmax(axis=1)[:, None]
    at_first = np.take_along_axis(values, first, axis=1)
    is_fixed = ((values == at_first) | ~is_known).all()
    if is_fixed and is_known.sum(axis=1).max() > 1:
        yield 0, (name, np.take_along_axis(places.rows, first, axis=1).ravel())
        return
    for k in np.flatnonzero(is_known.any(axis=0)).tolist():
        yield 1 + k, (f"{name}_{places.waves[k]}", places.rows[:, k])


def _moves_in_step(values: np.ndarray) -> bool:
    """Whether everyone's value changes alike from the first wave's, as age does."""
    if np.isnan(values[:, 0]).any():
        return False
    changes = pd.DataFrame(values - values[:, :1])
    return bool(((changes.max() - changes.min()).fillna(0) < _ROUNDING).all())


def _notes(
    panel: Panel, people: int, waves: list[str], in_step: list[str]
) -> Iterator[Finding]:
    yield note(
        f"The table was spread to {people:,} rows, one for each {panel.identifier!r}. "
        f"In order, the waves are {listed(waves, _NAMES_LISTED)}."
    )
    if in_step:
        yield note(
            f"These change alike in everyone, so only their first wave was kept: "
            f"{listed(in_step, _NAMES_LISTED)}."
        )
