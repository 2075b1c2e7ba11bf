"""Finished blocks on disk, each in a file named after all that decides its content."""

from __future__ import annotations

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from pcbridge._files.writing import make_folder, write_text
from pcbridge._pipeline.provenance import describe
from pcbridge._version import __version__


class Store:
    """With no folder, it holds nothing."""

    def __init__(self, folder: str | os.PathLike | None) -> None:
        self._folder = None if folder is None else make_folder(folder)

    def _path(self, task: tuple) -> Path | None:
        if self._folder is None:
            return None
        text = json.dumps([__version__, describe(task)], sort_keys=True)
        return self._folder / f"{hashlib.sha256(text.encode()).hexdigest()[:32]}.json"

    def read(self, task: tuple) -> Any:
        """The block's scores; None if they are absent or unreadable."""
        path = self._path(task)
        try:
            return None if path is None else json.loads(path.read_bytes())["scores"]
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def write(self, task: tuple, scores: Any) -> None:
        path = self._path(task)
        if path is not None:
            write_text(path, json.dumps({"scores": scores}))
