"""Refusing at once an imputation that the memory cannot hold."""

from __future__ import annotations

from pcbridge._common.limits import memory_limit
from pcbridge._data.blocks import total_width
from pcbridge._data.imputation.chained import Incomplete
from pcbridge._data.imputation.settings import FEWEST_IMPUTATIONS
from pcbridge._errors import TooLarge
from pcbridge._findings.finding import Remedy

_BYTES_OF_A_DONOR = 4
_BYTES_OF_A_NUMBER = 8
_SQUARES_PER_TABLE = 4  # matrices of columns × columns, while the tables are pooled
_VERSIONS_OF_AN_OUTCOME = 3  # from one curve, from each group's, and weighted
_SHARE_FOR_THE_DRAWS = 0.5  # the rest is for the data, and for the work on one table
_GIGABYTE = 1e9


def check_memory(table: Incomplete, gaps: int, imputations: int) -> None:
    """Of each table, only the `gaps` and any derived outcomes are kept."""
    rows = len(table.columns[0].values)
    width = total_width(list(table.blocks.values()))
    numbers = (
        _VERSIONS_OF_AN_OUTCOME * rows * len(table.survivals)
        + _SQUARES_PER_TABLE * width**2
    )
    of_one = gaps * _BYTES_OF_A_DONOR + numbers * _BYTES_OF_A_NUMBER
    limit = memory_limit()
    most = int(_SHARE_FOR_THE_DRAWS * limit / of_one)
    if imputations <= most:
        return
    if most >= FEWEST_IMPUTATIONS:
        remedy = Remedy("Use fewer", imputations=most)
    else:
        remedy = Remedy("Take a sample of the rows")
    raise TooLarge(
        f"{imputations:,} imputations of {gaps:,} cells would take "
        f"{imputations * of_one / _GIGABYTE:.1f} GB. That is over half of the "
        f"{limit / _GIGABYTE:.1f} GB of memory that this process may use.",
        remedy,
    )
