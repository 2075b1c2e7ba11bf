"""Blocks of work, done here, on local processes, or on a dask cluster."""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Mapping
from concurrent.futures import as_completed
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

from pcbridge._common.extras import require
from pcbridge._errors import InputError
from pcbridge.study._scoring import score_block

Finished = Generator[tuple[int, Any], None, None]

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)


def execute(tasks: Mapping[int, tuple], n_jobs: int, client: Any) -> Finished:
    """Each task's number and scores, once, as they finish."""
    if client is not None:
        return _on_cluster(tasks, client)
    if n_jobs > 1 and len(tasks) > 1:
        return _on_processes(tasks, n_jobs)
    return ((number, score_block(*task)) for number, task in tasks.items())


def _on_processes(tasks: Mapping[int, tuple], n_jobs: int) -> Finished:
    pool = ProcessPoolExecutor(min(n_jobs, len(tasks)), env=_ONE_THREAD)
    try:
        futures = {pool.submit(score_block, *task): k for k, task in tasks.items()}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(kill_workers=True)


class _Packed:
    """Keeps dask from looking inside a task, and rebuilding its dataclasses."""

    def __init__(self, task: tuple) -> None:
        self.task = task


def _score_packed(packed: _Packed) -> Any:
    return score_block(*packed.task)


def _on_cluster(tasks: Mapping[int, tuple], client: Any) -> Finished:
    distributed = require("distributed", "A study on a cluster")
    with contextlib.ExitStack() as stack:
        if isinstance(client, str):
            try:
                client = distributed.Client(client, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"No dask scheduler answers: {error}") from None
            stack.enter_context(client)
        elif not isinstance(client, distributed.Client):
            raise InputError(
                f"client must be a dask Client or an address, not {client!r}."
            )
        futures = {
            client.submit(_score_packed, _Packed(task), pure=False): number
            for number, task in tasks.items()
        }
        stack.callback(client.cancel, list(futures))
        for future in distributed.as_completed(list(futures), loop=client.loop):
            yield futures[future], future.result()
