"""The results of several questions about one table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pcbridge._analysis.subgroups import Key
from pcbridge._api.result import Result
from pcbridge._common.names import listed
from pcbridge._common.types import FilePath
from pcbridge._files.writing import write_csv, write_text
from pcbridge._findings.wording import as_arguments
from pcbridge._report import tables
from pcbridge._report.labels import labelled
from pcbridge._report.page import several_questions
from pcbridge._report.pictures import catalogue
from pcbridge._report.text.overview import overview
from pcbridge._report.text.phrases import counted
from pcbridge._report.text.summary import with_notes
from pcbridge._result.ranking import ranking, shown
from pcbridge._result.record import Difference, Record
from pcbridge._result.storage import summarise_several

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results(Mapping[Key, Result]):
    """What `estimate_effects` returns: a `Result` for each ``[exposure, outcome]``.

    A categorical exposure has one for each ``[exposure, outcome, level]``. With ``by``,
    each key ends with the subgroup.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> list(pb.estimate_effects(data, ["X2", "X3"], ["X4"], method=pb.Orders()))
    [('X2', 'X4'), ('X3', 'X4')]
    """

    def __init__(
        self, results: Mapping[Key, Result], differences: Sequence[Difference] = ()
    ) -> None:
        self._results = dict(results)
        self._differences = tuple(differences)

    def __getitem__(self, key: Key) -> Result:
        if key not in self._results:
            raise KeyError(f"{key!r} is not among {listed(self._results)}")
        return self._results[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def _records(self) -> list[Record]:
        return [result._record for result in self.values()]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each question. ``lower`` and ``upper`` are the ends of its hull.

        ``nearest`` is the point of its set that is nearest to no effect. The sets'
        estimates run from ``lowest_estimate`` to ``highest_estimate``. A curve has a
        row for each point ``at``, with ``joint_lower`` and ``joint_upper``.
        """
        return tables.questions(self._records, as_arguments)

    @property
    def ranked(self) -> pd.DataFrame:
        """`table`, with those first whose ``nearest`` end is furthest from no effect.

        Ties go by the estimate nearest to no effect. Exposures in different units can
        be compared only if they were standardised.
        """
        records = self._records
        places = ranking(records)
        starts = np.cumsum([0, *(len(record.answers) for record in records)])
        rows = [row for k in places for row in range(starts[k], starts[k + 1])]
        return self.table.iloc[rows]

    @property
    def differences(self) -> pd.DataFrame:
        """With ``by``: each subgroup's effect less the first's; a ratio over it."""
        return tables.differences(self._differences)

    def details(self) -> str:
        """The overview, with the data's handling, the assumptions and the notes."""
        return overview(self._records, self._differences, as_arguments, in_detail=True)

    def plot(self) -> Figure:
        """A forest plot, with a panel for each outcome. A screen shows its top.

        Curves get a panel each.
        """
        return catalogue.draw_several(list(map(labelled, shown(self._records))), True)

    def report(self, path: FilePath) -> None:
        """Write one self-contained HTML page."""
        write_text(
            path,
            several_questions.report(self._records, self._differences, as_arguments),
        )

    def to_csv(self, path: FilePath) -> None:
        """Write `table` for a spreadsheet, in which no name becomes a formula."""
        write_csv(path, self.table)

    def to_dict(self) -> dict[str, Any]:
        """What ``pcbridge estimate --json`` prints for several questions."""
        return summarise_several(self._records, self._differences)

    def __str__(self) -> str:
        text = overview(self._records, self._differences, as_arguments)
        return with_notes(text, shown(self._records), as_arguments)

    def __repr__(self) -> str:
        return f"<Results of {counted(len(self), 'question')}>"

    def _repr_html_(self) -> str:
        return several_questions.notebook_view(
            self._records, self._differences, as_arguments
        )
