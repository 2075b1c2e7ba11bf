"""Options and output that the long studies share."""

from __future__ import annotations

import argparse
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from pcbridge.simulate import Setting

SIX_SETTINGS = {
    "10, 7, 500, paper's": Setting(10, 7, 500),
    "10, 7, 5000, paper's": Setting(10, 7, 5000),
    "10, 4, 500, paper's": Setting(10, 4, 500),
    "10, 4, 5000, paper's": Setting(10, 4, 5000),
    "12, 4, 1000, outcome last": Setting(12, 4, 1000, "outcome-last"),
    "12, 4, 10000, outcome last": Setting(12, 4, 10000, "outcome-last"),
}


def parse(description: str | None, parts: Sequence[str]) -> tuple[list[str], dict]:
    """The parts to run, and keywords for ``pb.study.run``."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--datasets", type=int, help="override each part's number")
    parser.add_argument("--jobs", dest="n_jobs", type=int, default=-1)
    parser.add_argument("--folder", default="build/studies", help="for resuming")
    options = {k: v for k, v in vars(parser.parse_args()).items() if v is not None}
    return options.pop("only", list(parts)), options


def for_each_dataset(work: Callable, options: dict, datasets: int, *given: Any) -> list:
    """``work(*given, number)`` for the number of each data set, in parallel."""
    numbers = range(options.get("datasets", datasets))
    jobs = options["n_jobs"]
    with ProcessPoolExecutor(jobs if jobs > 0 else None) as pool:
        return list(pool.map(functools.partial(work, *given), numbers, chunksize=10))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A cell that is a dict of figures gets a column for each of them."""
    rows = list(rows)
    titles = []
    for title, first_cell in zip(header, rows[0]):
        if isinstance(first_cell, dict):
            first, *others = first_cell
            titles += [f"{title}: {first}", *others]
        else:
            titles.append(title)
    for row in (titles, ["---"] * len(titles), *map(_spread, rows)):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def _spread(row: Sequence[Any]) -> Iterator[Any]:
    for cell in row:
        yield from cell.values() if isinstance(cell, dict) else [cell]


def coverage_and_length(coverage: float, length: float) -> dict[str, str]:
    return {"coverage": f"{coverage:.3f}", "length": f"{length:.3f}"}


def cell(row: Any) -> dict[str, str]:
    """Coverage over all data sets, and the mean length of the union."""
    if row.no_answer == 1:
        return {"coverage": "refused", "length": ""}
    figures = coverage_and_length(row.coverage_all, row.length)
    if row.no_answer:
        figures["coverage"] += f" ({row.no_answer:.1%} no answer)"
    return figures


def print_grid(table: Any, corner: str) -> None:
    print_table(
        [corner, *dict.fromkeys(table["method"])],
        (
            [setting, *map(cell, rows.itertuples())]
            for setting, rows in table.groupby("setting", sort=False)
        ),
    )
