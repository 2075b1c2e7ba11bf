"""The robust preset where an additive model is wrong, or a group is thin.

Each cell's answers are kept in the folder, so a study can be resumed or extended.
"""

from __future__ import annotations

import functools
import json
import re
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import pcbridge as pb

import confounding
from common import parse, print_table
from confounding import Drawn

Draw = Callable[[np.random.Generator], Drawn]

_FOLDS = 3
_Z = 1.96
_AT_ONCE = 20  # data sets between two saves
_EXPOSURES = {"two-valued": True, "numeric": False}
_REPORTED = {**confounding.SIX, **confounding.HELD_OUT}


class Answer(NamedTuple):
    covers: bool
    length: float
    seconds: float
    warns: bool = False
    is_mended: bool = False


def preset(drawn: Drawn) -> Answer:
    options = {
        "exposure": "x",
        "outcome": "y",
        "knowledge": pb.Knowledge([..., ["x"], ["y"]]),
        **drawn.options,
    }
    start = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = pb.estimate_effect(drawn.data, preset="robust", seed=1, **options)
    return Answer(
        covers=drawn.effect in result,
        length=result.length,
        seconds=time.perf_counter() - start,
        warns=bool(result.warnings),
        is_mended=any("terms were added" in note for note in result.notes),
    )


def boosting(drawn: Drawn) -> Answer:
    """The slope of the outcome's cross-fitted residuals on the exposure's.

    This is the partially linear model of Chernozhukov and others (2018), with
    scikit-learn's boosted trees of depth 3, stopped early.
    """
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.model_selection import cross_val_predict

    start = time.perf_counter()
    covariates = drawn.data.drop(columns=["x", "y"]).to_numpy()
    trees = HistGradientBoostingRegressor(
        max_depth=3, max_iter=500, early_stopping=True, random_state=0
    )
    x, y = (
        values - cross_val_predict(trees, covariates, values, cv=_FOLDS)
        for values in drawn.data[["x", "y"]].to_numpy().T
    )
    slope = x @ y / (x @ x)
    error = np.linalg.norm(x * (y - slope * x)) / (x @ x)
    return Answer(
        covers=bool(abs(slope - drawn.effect) <= _Z * error),
        length=2 * _Z * error,
        seconds=time.perf_counter() - start,
    )


def _one(analyse: Callable[[Drawn], Answer], draw: Draw, cell: str, k: int) -> Answer:
    return analyse(draw(np.random.default_rng([zlib.crc32(cell.encode()), k])))


def answers(
    cell: str, draw: Draw, datasets: int, options: dict, analyse: Callable = preset
) -> pd.DataFrame:
    """A row for each data set. Only those that the folder lacks are analysed."""
    name = re.sub(r"\W+", "-", f"{analyse.__name__} {cell}")
    file = Path(options["folder"], "shapes", f"{name}.json")
    file.parent.mkdir(parents=True, exist_ok=True)
    kept = json.loads(file.read_text()) if file.exists() else []
    datasets = options.get("datasets", datasets)
    work = functools.partial(_one, analyse, draw, cell)
    while len(kept) < datasets:
        numbers = range(len(kept), min(datasets, len(kept) + _AT_ONCE))
        kept += _pool(options["n_jobs"]).map(work, numbers)
        partial = file.with_suffix(".part")
        partial.write_text(json.dumps(kept))
        partial.replace(file)
    return pd.DataFrame(kept[:datasets], columns=Answer._fields)


@functools.cache
def _pool(jobs: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(jobs if jobs > 0 else None)


def _of_both_exposures(
    shape: str, n: int, datasets: int, options: dict, analyse: Callable = preset
) -> Iterator[pd.DataFrame]:
    for exposure, two_valued in _EXPOSURES.items():
        draw = functools.partial(confounding.draw, shape, n, two_valued)
        yield answers(f"{shape}, {n}, {exposure}", draw, datasets, options, analyse)


def _pair(figures: Iterator[float], digits: int = 2) -> str:
    return " / ".join(f"{figure:.{digits}f}" for figure in figures)


def coverage(n: int, options: dict) -> None:
    rows = []
    for shape in _REPORTED:
        both = list(_of_both_exposures(shape, n, 400, options))
        figures = {
            "covers": _pair((one["covers"].mean() for one in both), 3),
            "covers or warns": _pair(
                (one["covers"] | one["warns"]).mean() for one in both
            ),
            "warns": _pair(one["warns"].mean() for one in both),
        }
        rows.append([shape, figures])
    print_table(["shape", f"{n:,} rows"], rows)


def beside_boosting(options: dict) -> None:
    rows = []
    for shape in {**confounding.ADDITIVE, **_REPORTED}:
        ours = list(_of_both_exposures(shape, 3000, 50, options))
        theirs = list(_of_both_exposures(shape, 3000, 50, options, boosting))
        ratios = [b.median() / a.median() for a, b in zip(ours, theirs)]
        figures = {
            "covers": _pair(one["covers"].mean() for one in theirs),
            "length / the preset's": _pair(one["length"] for one in ratios),
            "time / the preset's": _pair((one["seconds"] for one in ratios), 1),
        }
        rows.append([shape, figures])
    print_table(["shape", "boosting"], rows)


def additive(options: dict) -> None:
    rows = []
    for shape in confounding.ADDITIVE:
        for n in (500, 3000):
            both = list(_of_both_exposures(shape, n, 400, options))
            figures = [
                _pair((one[figure].mean() for one in both), 3)
                for figure in ("covers", "is_mended", "warns")
            ]
            rows.append([shape, n, *figures])
    print_table(["shape", "rows", "covers", "gets terms", "warns"], rows)


def difficulties(options: dict) -> None:
    shapes = ("many zeros", "product")
    rows = []
    for name, draw in confounding.DIFFICULTIES.items():
        cells = (
            answers(f"{s}, {name}", functools.partial(draw, s, 3000), 200, options)
            for s in shapes
        )
        rows.append([name, *(f"{one['covers'].mean():.3f}" for one in cells)])
    print_table(["with", *shapes], rows)


def thin(options: dict) -> None:
    rows = []
    for name, design in confounding.THIN_GROUPS.items():
        cell = answers(name, design.draw, 400, options)
        rows.append([name, *(f"{cell[k].mean():.3f}" for k in ("covers", "warns"))])
    print_table(["design", "covers", "warns"], rows)


PARTS = {
    "additive": additive,
    "thin": thin,
    "500": functools.partial(coverage, 500),
    "3000": functools.partial(coverage, 3000),
    "difficulties": difficulties,
    "boosting": beside_boosting,
    "30000": functools.partial(coverage, 30_000),
}

if __name__ == "__main__":
    chosen, given = parse(__doc__, list(PARTS))
    for part in chosen:
        PARTS[part](given)
