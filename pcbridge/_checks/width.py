"""Checks of a table that has many columns for its rows."""

from __future__ import annotations

from pcbridge._common.types import Flags
from pcbridge._data.table import Table
from pcbridge._findings.finding import Findings, Remedy, warning
from pcbridge._numerics.selection import FACTORS

_FEWEST_COLUMNS_IN_A_FULL_SET = 10
_SHARE_OF_THE_ROWS = 0.6


def check_factors(share: float) -> Findings:
    """`share` is that of `share_of_strong_factors`."""
    if not share:
        return ()
    return (
        warning(
            f"The columns share a few strong factors: {FACTORS} hold "
            f"{share:.0%} of their variance. No sparse graph fits "
            "that, so some confounding may be left.",
            Remedy(
                "If you know what the factors are, such as batch or tissue, add them "
                "as columns of the first tier",
                tiers=...,
            ),
        ),
    )


def check_rows_left(table: Table, sets: Flags) -> Findings:
    columns = int((sets @ table.widths).max())
    if columns < max(_FEWEST_COLUMNS_IN_A_FULL_SET, _SHARE_OF_THE_ROWS * table.n):
        return ()
    return (
        warning(
            f"An adjustment set nearly uses up the rows: it has {columns:,} columns, "
            f"for {table.n:,} rows. Its interval is long, and rests on few residuals.",
            Remedy("If few columns matter, have them chosen", sparse=True),
        ),
    )
