"""What true answers to the best questions about the order are worth.

For ``--only six``, build/real must hold the files that published.py lists.
"""

from __future__ import annotations

import functools
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

import pcbridge as pb
from pcbridge.simulate import Setting
from pcbridge.study import Arm

import populations
from cells import Answer, analyse_drawn, answers, preset
from common import parse, print_table
from confounding import Drawn
from populations import FOLDER, HiddenOrder, table_from_r
from published import STUDIES

_ANSWERS = 5


def answering(result: pb.Result, order: list) -> Iterator[pb.Result]:
    """The result, and then that after each true answer to its best question."""
    yield result
    for _ in range(_ANSWERS):
        if len(result.questions):
            column = result.questions["variable"].iloc[0]
            is_before = order.index(column) < order.index(result.exposure)
            result = result.assume(**{"before" if is_before else "after": [column]})
        yield result


# Six studies, in which all the covariates did come before the exposure.


def _published(name: str) -> pd.DataFrame:
    """Without the columns that are mostly gaps, or the rows with any other."""
    data = STUDIES[name].read(str(FOLDER))
    return data.loc[:, data.isna().mean() < 0.5].dropna()


@dataclass(frozen=True, kw_only=True)
class Study:
    read: functools.partial
    exposure: str
    outcome: str
    first: tuple[str, ...] = ()


_SIX = {
    "NHEFS": Study(
        read=functools.partial(_published, "NHEFS"),
        exposure="qsmk",
        outcome="wt82_71",
        first=("sex", "age"),
    ),
    "the four-arm study": Study(
        read=functools.partial(table_from_r, "four_arms"),
        exposure="mathGrp",
        outcome="mathPost",
        first=("female", "age"),
    ),
    "cattaneo2": Study(
        read=functools.partial(_published, "cattaneo2"),
        exposure="mbsmoke",
        outcome="bweight",
        first=("mage",),
    ),
    "NSW with CPS": Study(
        read=functools.partial(table_from_r, "nsw"), exposure="treat", outcome="re78"
    ),
    "ACTG 175": Study(
        read=functools.partial(table_from_r, "actg175"),
        exposure="treat",
        outcome="cd420",
        first=("age", "gender"),
    ),
    "RHC": Study(
        read=functools.partial(_published, "RHC"),
        exposure="swang1",
        outcome="dth30",
        first=("age", "sex", "race"),
    ),
}


def _lengths(study: Study) -> list[object]:
    data = study.read()
    x, y = study.exposure, study.outcome
    order = [*data.columns.drop([x, y]), x, y]
    known, unknown = (
        pb.estimate_effect(
            data,
            x,
            y,
            knowledge=pb.Knowledge(tiers),
            preset="robust",
            estimator=pb.Linear(),
            splines=None,
            seed=1,
        )
        for tiers in ([..., [x], [y]], [study.first, ..., [y]])
    )
    ratios = [one.length / known.length for one in answering(unknown, order)]
    return [len(order) - len(study.first) - 2, *(f"{ratio:.2f}" for ratio in ratios)]


def six(_: dict) -> None:
    rows = [[name, *_lengths(study)] for name, study in _SIX.items()]
    counts = map(str, range(1, _ANSWERS + 1))
    print_table(["study", "columns in doubt", "no answer", *counts], rows)


# Coverage. A table's columns are in their true order.


def answered(drawn: Drawn) -> Answer:
    start = time.perf_counter()
    *_, last = answering(analyse_drawn(drawn), list(drawn.data))
    return Answer(
        covers=drawn.effect in last,
        length=last.length,
        seconds=time.perf_counter() - start,
    )


def known(drawn: Drawn) -> Answer:
    order = pb.Knowledge([[name] for name in drawn.data])
    return preset(drawn._replace(options={**drawn.options, "knowledge": order}))


def _draw(setting: Setting | HiddenOrder, rng: np.random.Generator) -> Drawn:
    sample = setting.draw(rng)
    roles = ("exposure", "outcome", "knowledge")
    return Drawn(sample.data, sample.effect, {k: getattr(sample, k) for k in roles})


def _coverage(settings: dict[str, Setting | HiddenOrder], options: dict) -> None:
    rows = []
    for name, setting in settings.items():
        draw = functools.partial(_draw, setting)
        ours, theirs = (answers(name, draw, 300, options, a) for a in (answered, known))
        figures = [cell["covers"].mean() for cell in (ours, theirs)]
        ratio = (ours["length"] / theirs["length"]).median()
        rows.append([name, *(f"{figure:.3f}" for figure in figures), f"{ratio:.2f}"])
    print_table(["data", "five answers cover", "the known order", "length"], rows)


def simulated(options: dict) -> None:
    settings = {
        f"10 variables, {neighbours} neighbours, 500 rows": Setting(
            10, neighbours, 500, "outcome-last"
        )
        for neighbours in (3, 7)
    }
    _coverage({**settings}, options)


def real(options: dict) -> None:
    """The middle exposure of each table that had no part in any choice."""
    populations.write_tables()
    settings = {
        f"{table}, {exposure}": HiddenOrder(table, exposure, Arm(preset="robust"))
        for table, (_, exposure, _) in populations.HELD_OUT.items()
    }
    _coverage({**settings}, options)


PARTS = {"six": six, "simulated": simulated, "real": real}

if __name__ == "__main__":
    chosen, given = parse(__doc__, list(PARTS))
    for part in chosen:
        PARTS[part](given)
