"""A grid of settings and methods in, a tidy table out."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pcbridge._common.arguments import check_whole
from pcbridge._common.progress import Progress
from pcbridge._common.running import count_jobs
from pcbridge._common.types import Array
from pcbridge._errors import InputError
from pcbridge.study._arms import SCORES, Arm
from pcbridge.study._executors import execute
from pcbridge.study._store import Store

_BLOCK = 20


def run(
    settings: Any,
    methods: Any,
    *,
    datasets: int = 500,
    level: float = 0.95,
    seed: int = 0,
    n_jobs: int = 1,
    client: Any = None,
    folder: str | os.PathLike | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Measure each method on the same simulated data sets, in each setting.

    Parameters
    ----------
    settings
        A `pcbridge.simulate.Setting`, a list of them, or a dict from labels to them.
        Any object will do whose ``draw(seed)`` returns something with ``data``,
        ``exposure``, ``outcome``, ``knowledge`` and ``effect``.
    methods
        Likewise for methods, `Arm` objects, ``"oracle"`` and ``"true-class"``.
    datasets
        The number of data sets in each setting.
    level, seed
        The confidence level, and the seed of the data sets and the draws.
    n_jobs
        The number of local processes; -1 for every core.
    client
        A dask.distributed client, or a scheduler's address, to use instead.
    folder
        Where finished work is kept. The same call resumes from it.
    progress
        Whether to show a bar on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        A row for each setting and method; ``docs/studies.md`` lists the columns.

    Examples
    --------
    >>> import pcbridge as pb
    >>> setting = pb.simulate.Setting(variables=6, neighbours=3, n=200)
    >>> table = pb.study.run(setting, [pb.Resample(), "oracle"], datasets=10)
    >>> list(table["method"]), list(table["datasets"])
    (['Resample', 'oracle'], [10, 10])
    """
    check_whole("datasets", datasets, 1)
    check_whole("seed", seed, 0)
    n_jobs, settings = count_jobs(n_jobs), _labelled(settings, "settings")
    arms = {
        label: method if isinstance(method, Arm) else Arm(method)
        for label, method in _labelled(methods, "methods").items()
    }
    for arm in arms.values():
        arm._settings(level)
    for setting in settings.values():
        if not callable(getattr(setting, "draw", None)) or isinstance(setting, type):
            raise InputError(f"{setting!r} is not like pb.simulate.Setting().")
    blocks = [range(datasets)[k : k + _BLOCK] for k in range(0, datasets, _BLOCK)]
    tasks: list[tuple] = [
        (setting, list(arms.values()), block, level, seed)
        for setting in settings.values()
        for block in blocks
    ]
    scores = np.concatenate(_finish(tasks, Store(folder), n_jobs, client, progress))
    scores = scores.reshape(len(settings), datasets, len(arms), len(SCORES))
    return pd.DataFrame(
        {"setting": setting, "method": method, **_summarise(scores[s, :, a])}
        for s, setting in enumerate(settings)
        for a, method in enumerate(arms)
    )


def _labelled(items: Any, what: str) -> dict[Any, Any]:
    if not isinstance(items, Mapping):
        items = list(items) if isinstance(items, (list, tuple)) else [items]
        cores = [item.method if isinstance(item, Arm) else item for item in items]
        names = [c if isinstance(c, str) else type(c).__name__ for c in cores]
        labels = [
            f"{name} {names[: place + 1].count(name)}"
            if names.count(name) > 1
            else name
            for place, name in enumerate(names)
        ]
        items = dict(zip(labels, items))
    if not items:
        raise InputError(f"A study needs one or more {what}.")
    return dict(items)


def _finish(
    tasks: list[tuple], store: Store, n_jobs: int, client: Any, progress: bool
) -> list:
    """The scores of every task, from the store where it has them."""
    scores = [store.read(task) for task in tasks]
    left = {number: task for number, task in enumerate(tasks) if scores[number] is None}
    with Progress("The study", len(tasks), progress) as bar:
        with contextlib.closing(execute(left, n_jobs, client)) as finished:
            for count, (number, block) in enumerate(finished, 1):
                store.write(tasks[number], block)
                scores[number] = block
                bar.show(len(tasks) - len(left) + count)
    return scores


def _summarise(scores: Array) -> dict[str, float]:
    by_name = dict(zip(SCORES, scores.T))
    row: dict[str, float] = {"datasets": len(scores)}
    for name, values in (
        ("coverage", by_name["covered"]),
        ("coverage_all", np.nan_to_num(by_name["covered"])),
        ("hull_coverage", by_name["hull_covered"]),
        ("length", by_name["length"]),
        ("hull_length", by_name["hull_length"]),
        ("kept", by_name["kept"]),
        ("no_answer", np.isnan(by_name["covered"]) * 1.0),
        ("local_screen", by_name["local"]),
        ("bias", by_name["error"]),
    ):
        values = values[~np.isnan(values)]
        count = len(values)
        row[name] = values.mean() if count else math.nan
        row[f"{name}_se"] = values.std(ddof=1) / count**0.5 if count > 1 else math.nan
    return row
