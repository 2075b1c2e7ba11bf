"""The tables that let a reader check a page: sets, gaps, settings and columns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from pcbridge._common.digits import unsigned_zero
from pcbridge._common.names import listed
from pcbridge._report.page.markup import Tabulation
from pcbridge._report.tables import shortlist
from pcbridge._report.text import answer, basis, effect
from pcbridge._report.text.phrases import MOST_NAMES, adjusted_for, number, set_label
from pcbridge._result.record import ColumnSummary, DataSummary, Provenance, Record

# A row of a DataFrame, whose cells pandas does not type.
_Row = Mapping[str, Any]


class _SupportColumn(NamedTuple):
    """A column of ``result.estimates`` that says how well a set is supported."""

    name: str
    heading: str
    decimals: int


# Any other column that a method adds is left to ``result.estimates``.
_SUPPORT_COLUMNS = (
    _SupportColumn(name="n_runs", heading="Runs", decimals=0),
    _SupportColumn(name="n_dags", heading="DAGs", decimals=0),
    _SupportColumn(name="deficit", heading="Deficit in BIC", decimals=1),
)
_ENDS = {"lower": "lower end", "upper": "upper end", "both": "both ends"}


def adjustment_sets(record: Record, most: int) -> list[Tabulation]:
    """At most `most` sets, under a sentence on the level of their intervals."""
    if len(record.answers) > 1:
        return [
            replace(
                table,
                name=f"{table.name}-{number}",
                caption=f"{effect.row_title(one)}. {table.caption}",
            )
            for number, one in enumerate(record.some_quantities(), start=1)
            for table in adjustment_sets(one, most)
        ]
    shown = shortlist(record, most)
    support = _support_columns(record, shown)
    header = [
        "Adjusted for",
        "Estimate",
        "Lower",
        "Upper",
        *(column.heading for column in support),
        "Gives",
    ]
    tied_sets = [] if answer.is_unranked(record) else record.answer.tied_sets.tolist()
    rows = []
    for place, row in shown.to_dict("index").items():
        cells = [
            adjusted_for(place, record),
            *_cells(record, row, support),
        ]
        role = _what_it_gives(row["sets_end"], is_the_one_best=tied_sets == [place])
        rows.append([*cells, role])
    introduction = basis.level_of_a_set(record)
    if len(shown) < len(record.answer.sets):
        introduction += f" {len(shown)} of {len(record.answer.sets):,} sets are shown."
    return [Tabulation(name="sets", header=header, rows=rows, caption=introduction)]


def _support_columns(record: Record, shown: pd.DataFrame) -> list[_SupportColumn]:
    """Those that have a value for every set that is shown."""
    complete = [
        column
        for column in _SUPPORT_COLUMNS
        if column.name in shown and shown[column.name].notna().all()
    ]
    if record.runs.screen == "local":  # it counts cliques, one for each run, not DAGs
        return [column for column in complete if column.name != "n_dags"]
    return complete


def _cells(record: Record, row: _Row, support: list[_SupportColumn]) -> list[str]:
    cells = [number(row[name], record) for name in ("estimate", "lower", "upper")]
    for column in support:
        cells.append(f"{unsigned_zero(row[column.name]):,.{column.decimals}f}")
    return cells


def _what_it_gives(end: str, *, is_the_one_best: bool) -> str:
    gives = []
    if end:
        gives.append(_ENDS[end])
    if is_the_one_best:
        gives.append("estimate")
    return ", ".join(gives)


def missing_values(data: DataSummary) -> list[Tabulation]:
    """The cells imputed in each column; or nothing, if there was no imputation."""
    imputation = data.imputation
    if imputation is None:
        return []
    rows = [
        [name, f"{count:,}", f"{count / data.n:.1%}"] for name, count in imputation.gaps
    ]
    header = ["Variable", "Imputed values", f"Share of {data.row.many}"]
    return [Tabulation(name="missing", header=header, rows=rows)]


def settings(record: Record) -> Tabulation:
    """All that is needed to repeat the analysis."""
    facts = {
        "exposure": record.target.exposure,
        "outcome": effect.outcome_label(record.target),
        "level": record.target.level,
        "engine used": record.runs.engine or "none",
    }
    return with_provenance(facts, record.data, record.provenance)


def with_provenance(
    facts: Mapping[str, object], data: DataSummary, provenance: Provenance
) -> Tabulation:
    given = {name: value for name, value in provenance.settings.items() if value}
    versions = [f"{name} {version}" for name, version in provenance.versions.items()]
    rows = {
        **facts,
        "columns, in order": set_label(data.variables, MOST_NAMES),
        "rows": data.n,
        "seed": provenance.seed,
        **{name: _as_python(value) for name, value in given.items()},
        "versions": ", ".join(versions),
    }
    return Tabulation(
        name="settings",
        header=["Setting", "Value"],
        rows=list(rows.items()),
        style="settings",
    )


def _as_python(setting: object) -> str:
    """A setting's JSON value. One that has a "class" is written as a call to it."""
    if not (isinstance(setting, dict) and "class" in setting):
        return repr(setting)
    arguments = [
        f"{name}={_as_python(value)}"
        for name, value in setting.items()
        if name != "class" and value != []
    ]
    return f"{setting['class']}({', '.join(arguments)})"


_BARS = "▁▂▃▄▅▆▇█"
_EMPTY_BIN = "·"
_LEVELS_LISTED = 12


def columns(data: DataSummary) -> list[Tabulation]:
    """What each column was taken to be, so that a misreading can be seen."""
    if not data.columns:
        return []
    header = ["Column", "Kind", "Range or levels", "Gaps", "Distribution"]
    rows = [
        [one.name, one.kind, _range_or_levels(one), f"{one.gaps:,}", _bars(one)]
        for one in data.columns
    ]
    about = (
        f"In the {data.row.counted(data.n)} of the analysis. Ranges are rounded "
        "outwards."
    )
    table = Tabulation(
        name="columns", header=header, rows=rows, caption=about, style="columns"
    )
    return [table]


def _range_or_levels(column: ColumnSummary) -> str:
    if column.extent is None:
        return listed(column.levels, _LEVELS_LISTED)
    low, high = column.extent
    return f"{low:.6g} to {high:.6g}"


def _bars(column: ColumnSummary) -> str:
    counts = column.histogram[:_LEVELS_LISTED]
    tallest = max(counts, default=0)
    return "".join(
        _BARS[math.ceil(len(_BARS) * count / tallest) - 1] if count else _EMPTY_BIN
        for count in counts
    )
