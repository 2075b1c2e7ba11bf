"""Finished blocks on disk, each in a file named after all that decides its content."""

from __future__ import annotations

import hashlib
import json

from pcbridge._common.types import FilePath
from pcbridge._files.writing import make_folder, write_text
from pcbridge._pipeline.provenance import describe
from pcbridge._version import __version__
from pcbridge.study._executors import BlockScores, Task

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
