"""Value labels, as Stata, SPSS, SAS and R's haven mean them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from pcbridge._common.digits import in_full
from pcbridge._common.types import Flags, Name
from pcbridge._files.missing import keep_na_as_level, without_codes
from pcbridge._files.reading import Code, Reading, ReadOptions, ValueLabels
from pcbridge._findings.finding import Finding, Findings, Remedy, note, warning

_MOST_EXAMPLES = 5
_NO_ANSWER = re.compile(
    r"(?i)refus|don.?t know|not know|unknown|missing"
    r"|no answer|applicable|not asked|skip|^dk$"
)


def read_labelled(
    frame: pd.DataFrame,
    value_labels: Mapping[Name, ValueLabels],
    options: ReadOptions,
    declared_gaps: Mapping[Name, Flags],
) -> Reading:
    """The table of a statistical package, with its value labels applied.

    A column becomes a category if each value in it has a label. Otherwise it keeps
    its values. The user's missing codes are taken out before labels can hide them.
    `declared_gaps` are the cells that held one of the file's own codes for missing.
    """
    labelled = frame.copy(deep=False)
    findings: dict[Name, Findings] = {}
    coded_gaps = dict(declared_gaps)
    for name, labels in value_labels.items():
        column = without_codes(frame[name], options.codes_for_missing(str(name)))
        is_coded = (column.isna() & frame[name].notna()).to_numpy()
        coded_gaps[name] = is_coded | declared_gaps.get(name, False)
        codes = _codes_in(column)
        with_label = [code for code in codes if code in labels]
        if with_label and len(with_label) == len(codes):
            labelled[name] = _as_category(column, codes, labels)
            continue
        labelled[name] = column
        if with_label:
            findings[name] = (_partly_labelled(name, with_label, labels),)
    return keep_na_as_level(
        Reading(
            frame=labelled,
            column_findings=findings,
            coded_gaps=coded_gaps,
            value_labels=value_labels,
        )
    )


def _codes_in(column: pd.Series) -> list[Code]:
    """The distinct values in rising order. An empty text is a gap."""
    values = sorted(column.dropna().unique().tolist())
    return [value for value in values if value != ""]


def _as_category(
    column: pd.Series, codes: Sequence[Code], labels: ValueLabels
) -> pd.Categorical:
    """A label that is empty, or that several codes share, is followed by its code."""
    texts = [labels[code].strip() for code in codes]
    uses = Counter(texts)
    levels = []
    for code, text in zip(codes, texts):
        if text and uses[text] == 1:
            levels.append(text)
        else:
            levels.append(f"{text} ({_shown(code)})".strip())
    return pd.Categorical.from_codes(pd.Index(codes).get_indexer(column), levels)


def _partly_labelled(name: Name, codes: Sequence[Code], labels: ValueLabels) -> Finding:
    examples = ", ".join(
        f"{_shown(code)} is {labels[code]!r}" for code in codes[:_MOST_EXAMPLES]
    )
    seen = (
        f"In column {name!r}, only some values have labels ({examples}), so the "
        "values were used and not the labels."
    )
    if unanswered := [
        _shown(code) for code in codes if _NO_ANSWER.search(labels[code])
    ]:
        return warning(
            seen, Remedy("Name those that mean 'missing'", na_in=[name, *unanswered])
        )
    return note(seen, Remedy("If one of them means 'missing', say so", na_in=[name]))


def _shown(code: Code) -> str:
    return code if isinstance(code, str) else in_full(code)
