"""The analysis in ``r_scripts/crosscheck.R``, which shares no code with pcbridge.

R gets the numbers and the settings: no name, no statistic and no draw.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from pcbridge._bridge.startup import run_rscript
from pcbridge._common.types import Ints
from pcbridge._crosscheck.comparison import Answer, SetFit, column_numbers
from pcbridge._data.table import Table
from pcbridge._methods.resample import Resample
from pcbridge._numerics.intervals import union
from pcbridge._question import Question


def in_r_alone(question: Question, method: Resample, c_star: float | None) -> Answer:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_numbers(question.table, folder / "data")
        settings = {
            **_settings_of(method, c_star),
            **_settings_of_question(question),
            "data": folder / "data",
            "out": folder,
        }
        given = [
            f"{key}={value}" for key, value in settings.items() if value is not None
        ]
        run_rscript("crosscheck.R", *given)
        return _read_answer(folder, question.size)


def _write_numbers(table: Table, path: Path) -> None:
    values = np.array([column.values for column in table.columns]).T
    # Centring changes no estimate, and keeps lm from mistaking a far offset.
    centred = values - values.mean(axis=0)
    header = ",".join(f"v{number + 1}" for number in range(len(table.columns)))
    np.savetxt(path, centred, fmt="%.17g", delimiter=",", header=header, comments="")


def _settings_of(method: Resample, c_star: float | None) -> dict[str, object]:
    return {
        "runs": method.runs,
        "c_star": c_star,
        "nu": method.nu,
        "max_neighbours": method.max_neighbours,
        "draws": method.draws,
        "truncate": method.truncate,
        "rule": method.rule,
        "max_conditioning": method.max_conditioning,
        "screen": method.screen,
    }


def _settings_of_question(question: Question) -> dict[str, object]:
    known = question.constraints
    blocks = question.table.blocks
    return {
        "adjustment": question.adjustment,
        "level": question.level,
        "seed": question.running.seed,
        "exposure": question.exposure + 1,
        "outcome": question.outcome + 1,
        "tiers": _from_one(known.tiers),
        "forbidden": _from_one(np.argwhere(known.forbidden)),
        "adjacent": _from_one(np.argwhere(known.adjacent)),
        "context_all": column_numbers(known.context_all),
        "context_tier": column_numbers(known.context_tier),
        "categorical": column_numbers(np.array([b.levels > 0 for b in blocks])),
        "splines": column_numbers(np.array([bool(b.knots) for b in blocks])),
    }


def _from_one(positions: Ints) -> str:
    return ",".join(map(str, positions.ravel() + 1))


def _read_answer(folder: Path, size: int) -> Answer:
    marks = "".join((folder / "graphs.txt").read_text().split())
    kept = (folder / "kept.txt").read_text().split()
    table = pd.read_csv(
        folder / "estimates.tsv", sep="\t", dtype={"set": str}, na_filter=False
    )
    fits = map(SetFit, table["estimate"], table["std_error"], table["n_dags"])
    return Answer(
        graphs=np.array(list(marks), np.int8).reshape(-1, size, size),
        kept=[int(run) - 1 for run in kept],
        fits=dict(zip(table["set"], fits)),
        intervals=union(table["lower"].to_numpy(), table["upper"].to_numpy()),
    )
