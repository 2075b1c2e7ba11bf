"""The tables of a page: the adjustment sets, the missing values and the settings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from pcbridge._common.digits import unsigned_zero
from pcbridge._report.page import markup
from pcbridge._report.tables import shortlist
from pcbridge._report.text import basis, effect
from pcbridge._report.text.phrases import MOST_NAMES, adjusted_for, number, set_label
from pcbridge._result.record import Record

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


def adjustment_sets(record: Record, most: int) -> str:
    """At most `most` sets, under a sentence on the level of their intervals."""
    shown = shortlist(record, most)
    support = _support_columns(record, shown)
    header = [
        "Adjusted for",
        "Estimate",
        "Lower",
        "Upper",
        *(column.heading for column in support),
        "Gives the",
    ]
    best_sets = record.answer.best_sets.tolist()
    rows = []
    for place, row in shown.to_dict("index").items():
        cells = [
            adjusted_for(record.answer.sets[place], record),
            *_cells(record, row, support),
        ]
        role = _what_it_gives(row["sets_end"], is_the_one_best=best_sets == [place])
        rows.append([*cells, role])
    introduction = basis.level_of_a_set(record)
    if len(shown) < len(record.answer.sets):
        introduction += f" {len(shown)} of {len(record.answer.sets):,} sets are shown."
    return markup.paragraph(introduction) + markup.table(header, rows, "numbers")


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


def missing_values(record: Record) -> str:
    """The cells imputed in each column; or nothing, if there was no imputation."""
    imputation = record.data.imputation
    if imputation is None:
        return ""
    rows = [
        [name, f"{count:,}", f"{count / record.data.n:.1%}"]
        for name, count in imputation.gaps
    ]
    return markup.table(["Column", "Imputed cells", "Share of rows"], rows, "numbers")


def settings(record: Record) -> str:
    """All that is needed to repeat the analysis."""
    provenance = record.provenance
    given = {name: value for name, value in provenance.settings.items() if value}
    versions = [f"{name} {version}" for name, version in provenance.versions.items()]
    facts = {
        "exposure": record.target.exposure,
        "outcome": effect.outcome_label(record.target),
        "columns, in order": set_label(record.data.variables, MOST_NAMES),
        "rows": record.data.n,
        "level": record.target.level,
        "seed": provenance.seed,
        **{name: _as_python(value) for name, value in given.items()},
        "engine used": record.runs.engine or "none",
        "versions": ", ".join(versions),
    }
    return markup.table(["Setting", "Value"], facts.items(), "settings")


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
