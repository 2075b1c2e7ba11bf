"""The object that users get."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any, Sequence

import numpy as np
import pandas as pd

from pcbridge._files.writing import write_csv, write_text
from pcbridge._graphs.graph import Graph, Graphs
from pcbridge._graphs.validity import REASONS
from pcbridge._result import plots, report, storage, tables, wording
from pcbridge._result.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """A confidence set for a causal effect, and how it came about.

    Results come from `estimate_effect` and `load`.

    Attributes
    ----------
    intervals, hull, length
        The confidence set, as sorted and disjoint (low, high) pairs; its lowest and
        its highest end; and its total length.
    kept
        The number of runs that the screen kept.
    naive
        The same from one learned model taken as known; empty if there is none.
    exposure, outcome, variables, n, level
        The question, the columns, the rows used, and the confidence level.
    contrast
        The exposure's two levels that are compared; None for a rise of one unit.
    seed, engine, screen, c_star, threshold
        As they were used. All but the seed are None where the method has none.
    notes
        Anything that you should know.
    settings, versions
        What it takes to repeat the analysis.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> result = pb.estimate_effect(data, "X2", "X4", method=pb.NoDiscovery())
    >>> low, high = result.hull
    >>> low in result, high + 0.1 in result
    (True, False)
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        self.intervals, self.naive = record.intervals, record.naive
        self.hull, self.length, self.kept = record.hull, record.length, record.kept
        self.exposure, self.outcome = record.exposure, record.outcome
        self.variables, self.n, self.level = record.variables, record.n, record.level
        self.contrast, self.notes = record.contrast, record.notes
        self.seed, self.engine, self.screen = record.seed, record.engine, record.screen
        self.c_star, self.threshold = record.c_star, record.threshold
        self.settings, self.versions = record.settings, record.versions

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.intervals)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each distinct adjustment set, by rising estimate."""
        return tables.estimates(self._record)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run, from 0: whether it was ``kept``, or the ``reason``."""
        reasons = np.array(list(REASONS.values()), object)[self._record.flaws]
        frame = pd.DataFrame({"kept": self._record.flaws == 0, "reason": reasons})
        return frame.rename_axis("run")

    @property
    def graphs(self) -> Sequence[Graph]:
        """The graph of each run, kept or not."""
        return Graphs(self._record.marks, self.variables)

    @property
    def hints(self) -> pd.DataFrame:
        """The ``length`` forecast if a ``variable`` ``comes`` before, or after."""
        return pd.DataFrame(
            list(self._record.hint_rows), columns=["variable", "comes", "length"]
        )

    @property
    def tuning(self) -> pd.DataFrame:
        """A row for each c* tried: the share ``kept``, and the interval's hull."""
        return tables.tuning(self._record)

    def __str__(self) -> str:
        return wording.summary(self._record)

    def __repr__(self) -> str:
        return f"<Result: {wording.headline(self._record)}>"

    def _repr_html_(self) -> str:
        return report.notebook_view(self._record)

    def plot(self, kind: str = "intervals") -> Figure:
        """Draw a picture with matplotlib.

        Parameters
        ----------
        kind
            ``"intervals"``: each set's interval, the union and the naive interval.
            ``"edges"``: how often each edge appears, by tier. ``"runs"``: the interval
            and the kept share as runs are added. ``"c_star"``: the same against c*,
            which needs ``Resample(c_grid=...)``.
        """
        return plots.draw(self._record, kind, managed=True)

    def report(self, path: str | os.PathLike) -> None:
        """Write one self-contained HTML page."""
        write_text(path, report.page(self._record))

    def to_csv(self, path: str | os.PathLike) -> None:
        """Write `estimates` for a spreadsheet, in which no name becomes a formula."""
        sets = [
            ", ".join(map(str, names)) for names in self.estimates["adjustment_set"]
        ]
        write_csv(path, self.estimates.assign(adjustment_set=sets))

    def to_dict(self) -> dict[str, Any]:
        """What ``pcbridge estimate --json`` prints."""
        return storage.brief(self._record)

    def save(self, path: str | os.PathLike) -> None:
        """Write the whole result as JSON, for `load`. The data are not in it."""
        write_text(path, storage.dumps(self._record))


def load(path: str | os.PathLike) -> Result:
    """Read a result that `Result.save` wrote, in this version or an earlier one.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> result = pb.estimate_effect(data, "X2", "X4", method=pb.NoDiscovery())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(pathlib.Path(folder, "result.json"))
    ...     pb.load(pathlib.Path(folder, "result.json")).intervals == result.intervals
    True
    """
    return Result(Record(**storage.read_fields(path)))
