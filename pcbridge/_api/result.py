"""The object that users get."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pcbridge._common.types import Name
from pcbridge._files.writing import write_csv, write_text
from pcbridge._graphs.graph import Graph, Graphs
from pcbridge._graphs.validity import REASONS
from pcbridge._report import methods_text, plots, report, tables, wording
from pcbridge._result import storage
from pcbridge._result.record import Record
from pcbridge._result.sensitivity import (
    Sensitivity,
    Strength,
    e_value,
    robustness_value,
    widen,
)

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
    estimate, estimate_range
        The estimate of the best-supported adjustment set, or the median where several
        tie; and the lowest and the highest estimate of any set.
    crude
        (estimate, lower, upper) with no adjustment.
    naive
        The confidence set of one learned model taken as known; empty if there is none.
    exposure, outcome, variables, n, level
        The question, the columns, the rows used, and the confidence level.
    contrast
        The exposure's two levels that are compared, as positions if it has labels;
        None for a rise of one unit.
    scale, among, null
        The kind of effect, and the value that means no effect: 0, or 1 for a ratio.
    imputation, design, survival, overlap
        Figures on each, or None where it does not apply; see ``docs/results.md``.
    kept, confirmed
        The number of runs that the screen kept; and the runs that tpc replayed after
        the native engine, and found the same.
    seed, engine, screen, c_star, threshold
        As they were used. All but the seed are None where the method has none.
    notes, warnings
        Anything that you should know; and the gravest of those notes.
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
        self._record, runs = record, record.runs
        answer, target, data, checks = (
            record.answer,
            record.target,
            record.data,
            record.checks,
        )
        self.intervals, self.hull, self.length = (
            answer.intervals,
            answer.hull,
            answer.length,
        )
        self.estimate, self.crude, self.naive = (
            answer.estimate,
            answer.crude,
            answer.naive,
        )
        self.estimate_range = tuple(answer.columns["estimate"][[0, -1]].tolist())
        self.exposure, self.outcome, self.level = (
            target.exposure,
            target.outcome,
            target.level,
        )
        self.contrast, self.survival = target.contrast, target.survival
        self.scale, self.among, self.null = target.scale, target.among, target.null
        self.variables, self.n = data.variables, data.n
        self.imputation, self.design = data.imputation, data.design
        self.notes, self.warnings, self.overlap = (
            checks.notes,
            checks.warnings,
            checks.overlap,
        )
        self.kept, self.confirmed = int(runs.kept.sum()), runs.confirmed
        self.engine, self.screen = runs.engine, runs.screen
        self.c_star, self.threshold = runs.c_star, runs.threshold
        self.seed, self.settings = record.provenance.seed, record.provenance.settings
        self.versions = record.provenance.versions

    def __contains__(self, value: float) -> bool:
        return value in self._record.answer

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each distinct adjustment set, by rising estimate."""
        return tables.estimates(self._record)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run, from 0: whether it was ``kept``, or the ``reason``."""
        runs = self._record.runs
        reasons = np.array(list(REASONS.values()), object)[runs.discard_reasons]
        frame = pd.DataFrame({"kept": runs.kept, "reason": reasons})
        return frame.rename_axis("run")

    @property
    def graphs(self) -> Sequence[Graph]:
        """The graph of each run, kept or not."""
        return Graphs(self._record.runs.graphs, self.variables)

    @property
    def hints(self) -> pd.DataFrame:
        """The ``length`` forecast if a ``variable`` ``comes`` before, or after."""
        return pd.DataFrame(
            list(self._record.answer.hints), columns=["variable", "comes", "length"]
        )

    @property
    def tuning(self) -> pd.DataFrame:
        """A row for each c* tried: the share ``kept``, and the interval's hull."""
        return tables.tuning(self._record)

    @property
    def robustness_value(self) -> float | None:
        """The least partial R² of a hidden confounder, with both the exposure and the
        outcome, at which the set reaches no effect. None where `sensitivity` is
        refused.
        """
        return robustness_value(self._record)

    @property
    def e_value(self) -> float | None:
        """The least risk ratio of a hidden confounder, with both the exposure and the
        outcome, at which the set reaches 1. None unless the scale is ``"ratio"``."""
        return e_value(self._record)

    def sensitivity(
        self,
        r2_exposure: float | None = None,
        r2_outcome: float | None = None,
        *,
        like: Name | None = None,
        times: float = 1,
    ) -> Sensitivity:
        """The confidence set, widened to allow for one hidden confounder.

        It needs the `Linear` estimator with classical errors and no design. The answer
        has ``intervals``, ``hull`` and ``length``, and works with ``in``.

        Parameters
        ----------
        r2_exposure, r2_outcome
            The largest shares of the remaining variance of the exposure and of the
            outcome that the confounder may explain (partial R²).
        like, times
            Instead, a column, and how many times as strong the confounder may be.

        Examples
        --------
        >>> import pcbridge as pb
        >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
        >>> result = pb.estimate_effect(data, "X2", "X4", method=pb.Orders())
        >>> result.sensitivity(0.05, 0.05).length > result.length
        True
        """
        return widen(self._record, Strength(r2_exposure, r2_outcome, like, times))

    def methods_text(self) -> str:
        """A paragraph for a paper, with this analysis's numbers, and its references."""
        sources = methods_text.references(self._record)
        return "\n".join(
            [methods_text.paragraph(self._record), *[""] * bool(sources), *sources]
        )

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
            ``"graph"``: the consensus graph, and what was adjusted for.
            ``"sensitivity"``: the interval's end against hidden confounding.
            ``"edges"``: how often each pair is joined, and in which direction.
            ``"runs"``: the interval and the kept share as runs are added.
            ``"c_star"``: the same against c*, which needs ``Resample(c_grid=...)``.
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
        return storage.to_summary_dict(self._record)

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
    return Result(storage.read_record(path))
