"""Every warning about a misleading table that the tables of R's packages raise."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import pcbridge as pb
from pcbridge._bridge.startup import run_rscript
from pcbridge._checks.codes import check_codes
from pcbridge._checks.repeats import check_repeats
from pcbridge._data.columns import read_column
from pcbridge._data.skips import check_skips
from pcbridge._data.subjects import replicate_weights

from common import parse, print_table

# The rules were chosen on the first group. The second had no part in that.
PACKAGES = {
    "for_choosing": (
        *("datasets", "MASS", "survival", "causaldata", "gss"),
        *("boot", "carData", "mice", "robustbase", "wooldridge"),
    ),
    "held_out": ("AER", "DAAG", "HSAUR3", "ISLR2"),
}

_OF_A_QUESTION = re.compile(
    "Neighbouring|As codes|made from|restate|count events|no box"
)
_SHOWN = 200  # characters


def alarms(frame: pd.DataFrame) -> Iterator[str]:
    columns = []
    for name in frame.columns:
        with contextlib.suppress(pb.InputError):  # it mixes numbers with text
            columns.append(read_column(name, frame[name]))
    observed = tuple(one for one in columns if not np.isnan(one.values).all())
    findings = [
        *check_codes(observed),
        *check_skips(observed, np.ones(len(frame), bool)),
        check_repeats(observed, left_out=None),
    ]
    yield from (finding.seen for finding in findings if finding is not None)
    if replicate_weights(frame, weights=None):
        yield "Replicate weights."


def with_a_question(frame: pd.DataFrame) -> pd.DataFrame | None:
    """The last two numeric columns, and up to six before them, in complete rows."""
    numbers = frame.select_dtypes("number")
    numbers = numbers.loc[:, (numbers.nunique() > 1) & (numbers.isna().mean() < 0.2)]
    chosen = numbers.iloc[:, -8:].dropna()
    return chosen if chosen.shape[1] >= 3 and len(chosen) >= 50 else None


def analysed(group: str) -> Iterator[tuple[str, pb.Result]]:
    """Each table that the preset answers."""
    for name, frame in tables_of(group).items():
        if (data := with_a_question(frame)) is None:
            continue
        *_, x, y = data
        options = {"knowledge": pb.Knowledge([..., [x], [y]]), "preset": "robust"}
        options.update(seed=1, progress=False)
        with contextlib.suppress(pb.InputError):  # such as for a sum of other columns
            kept = pb.read_data(frame.loc[data.index], columns=list(data))
            yield (
                name,
                pb.estimate_effect(kept, x, y, **options),
            )


def report_on_answers(group: str, pattern: re.Pattern[str]) -> None:
    results = list(analysed(group))
    rows = [
        [name, f"{result.exposure} on {result.outcome}", text[:_SHOWN]]
        for name, result in results
        for text in filter(pattern.search, result.warnings)
    ]
    print_table(["table", "effect", "warning"], rows)
    print(f"{len({row[0] for row in rows})} of {len(results)} tables")


def tables_of(group: str) -> dict[str, pd.DataFrame]:
    folder = Path("build/r_tables", group)
    if not any(folder.glob("*.csv")):
        script = Path(__file__).with_name("r_tables.R").resolve()
        run_rscript(script, str(folder), *PACKAGES[group])
    return {path.stem: _read(path) for path in sorted(folder.glob("*.csv"))}


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(
        path, encoding_errors="replace", na_values=["NA"], keep_default_na=False
    )


def report(group: str) -> None:
    tables = tables_of(group)
    rows = [
        [name, seen.partition(". ")[0]]
        for name, frame in tables.items()
        for seen in alarms(frame)
    ]
    print_table(["table", "warning"], rows)
    print(f"{len({name for name, _ in rows})} of {len(tables)} tables")


if __name__ == "__main__":
    groups, _ = parse(__doc__, list(PACKAGES))
    for group in groups:
        report(group)
        report_on_answers(group, _OF_A_QUESTION)
