"""Blocks of work, done here, on local processes, or on a dask cluster."""

from __future__ import annotations

import contextlib
import hashlib
import json
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import as_completed
from typing import TYPE_CHECKING, Any

from joblib.externals.loky import ProcessPoolExecutor

from pcbridge._analysis.describing import describe
from pcbridge._common.extras import require
from pcbridge._common.types import FilePath
from pcbridge._errors import InputError
from pcbridge._files.writing import make_folder, write_text
from pcbridge._version import __version__
from pcbridge.study._arms import Score, score_block

if TYPE_CHECKING:
    from distributed import Client

# The arguments of `score_block`, for one block of data sets.
Task = tuple[Any, ...]
# What `score_block` returns: data sets × arms × scores.
BlockScores = list[list[Score]]
# Each task's number and scores. Closing the generator stops the work that is left.
Finished = Generator[tuple[int, BlockScores], None, None]

# The processes already fill the cores, so their linear algebra gets no more threads.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)


def execute(tasks: Mapping[int, Task], n_jobs: int, client: object) -> Finished:
    """Each task's number and scores, once, as they finish.

    `client` is a dask client or a scheduler's address, or None to work on this machine.
    """
    if client is not None:
        return _on_cluster(tasks, client)
    if n_jobs > 1 and len(tasks) > 1:
        return _on_processes(tasks, n_jobs)
    return _in_this_process(tasks)


def _in_this_process(tasks: Mapping[int, Task]) -> Finished:
    for number, task in tasks.items():
        yield number, score_block(*task)


def _on_processes(tasks: Mapping[int, Task], n_jobs: int) -> Finished:
    pool = ProcessPoolExecutor(min(n_jobs, len(tasks)), env=_ONE_THREAD)
    try:
        number_of = {
            pool.submit(score_block, *task): number for number, task in tasks.items()
        }
        for future in as_completed(number_of):
            yield number_of[future], future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _on_cluster(tasks: Mapping[int, Task], client: object) -> Finished:
    distributed = require("distributed", "A study on a cluster")
    with _connected(client) as cluster:
        number_of = {
            cluster.submit(_score_packed, _Packed(task), pure=False): number
            for number, task in tasks.items()
        }
        futures = list(number_of)
        try:
            for future in distributed.as_completed(futures, loop=cluster.loop):
                yield number_of[future], future.result()
        finally:
            cluster.cancel(futures)


@contextlib.contextmanager
def _connected(client: object) -> Iterator[Client]:
    """The user's own client, which stays open, or one for an address, which closes."""
    from distributed import Client

    if isinstance(client, Client):
        yield client
        return
    if not isinstance(client, str):
        raise InputError(f"client must be a dask Client or an address, not {client!r}.")
    try:
        connection = Client(client, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No dask scheduler answers: {error}") from None
    with connection:
        yield connection


class _Packed:
    """It keeps dask from looking inside a task, and rebuilding its dataclasses."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _score_packed(packed: _Packed) -> BlockScores:
    return score_block(*packed.task)


# Finished blocks on disk, each in a file named after all that decides its content.

_NAME_LENGTH = 32  # hexadecimal digits, or 128 bits of the hash


class Store:
    """The scores of the tasks that are done. With no folder, it holds nothing."""

    def __init__(self, folder: FilePath | None) -> None:
        self._folder = None if folder is None else make_folder(folder)

    def read(self, task: Task) -> BlockScores | None:
        """The block's scores; None if they are absent or unreadable."""
        if self._folder is None:
            return None
        path = self._folder / _file_name(task)
        try:
            return json.loads(path.read_bytes())["scores"]
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def write(self, task: Task, scores: BlockScores) -> None:
        if self._folder is not None:
            write_text(self._folder / _file_name(task), json.dumps({"scores": scores}))


def _file_name(task: Task) -> str:
    """A hash of the task and of pcbridge's version."""
    description = json.dumps([__version__, describe(task)], sort_keys=True)
    digest = hashlib.sha256(description.encode()).hexdigest()
    return f"{digest[:_NAME_LENGTH]}.json"
