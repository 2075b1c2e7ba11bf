"""The graphs of a search's runs, and what is wrong with each."""

from __future__ import annotations

import numpy as np

from pcbridge._common.progress import on_threads
from pcbridge._common.types import Flags, Ints, Marks
from pcbridge._graphs.validity import find_faults

_GRAPHS_PER_JOB = 2048


class RunGraphs:
    """``marks[run, a, b]`` is 1 for a mark from a to b, and 2 for a clash."""

    def __init__(self, marks: Marks, n_jobs: int = 1) -> None:
        self.marks = marks
        self._n_jobs = n_jobs
        self._faults: dict[bytes, Ints] = {}

    def __len__(self) -> int:
        return len(self.marks)

    def faults(self, within: Flags) -> Ints:
        """For each run, the key in ``REASONS`` of its graph among those variables.

        The questions that share a search share this work too.
        """
        key = within.tobytes()
        if key not in self._faults:
            self._faults[key] = self._find_faults(within)
        return self._faults[key].copy()

    def _find_faults(self, within: Flags) -> Ints:
        if len(self) <= _GRAPHS_PER_JOB:
            return find_faults(self.marks, within)
        jobs = np.array_split(self.marks, len(self) // _GRAPHS_PER_JOB + 1)
        return np.concatenate(
            on_threads(lambda marks: find_faults(marks, within), jobs, self._n_jobs)
        )
