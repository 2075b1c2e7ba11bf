"""What each step of reading a table returns: the frame so far, and what was found."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from pcbridge._common.types import Flags, Name
from pcbridge._findings.finding import Finding, Findings

Code = str | float  # a value, as the file stores it
ValueLabels = Mapping[Code, str]  # of one column


@dataclass(frozen=True, eq=False)
class Reading:
    """A table on its way from a file to the user.

    Steps pass it on with `with_frame` and `with_findings`, which keep every other
    field. So whatever a format's reader records here reaches the end of `read_data`.

    Attributes
    ----------
    frame
        The table so far.
    findings
        What had to be decided, in the order in which it came up.
    column_findings
        By a column's name, what the user is told only if that column is kept.
    column_faults
        By a column's name, a sentence that says why it cannot be used. That is an
        error only if the column is kept.
    coded_gaps
        By a column's name, the rows in which a code for "missing" became a gap.
    value_labels
        By a column's name, the file's labels of its codes.
    variable_labels
        By a column's name, what the file says that it holds.
    """

    frame: pd.DataFrame
    findings: Findings = ()
    column_findings: Mapping[Name, Findings] = field(default_factory=dict)
    column_faults: Mapping[Name, str] = field(default_factory=dict)
    coded_gaps: Mapping[Name, Flags] = field(default_factory=dict)
    value_labels: Mapping[Name, ValueLabels] = field(default_factory=dict)
    variable_labels: Mapping[Name, str | None] = field(default_factory=dict)

    def with_frame(self, frame: pd.DataFrame) -> Reading:
        return replace(self, frame=frame)

    def with_findings(self, *findings: Finding) -> Reading:
        """These findings come after the present ones."""
        return replace(self, findings=(*self.findings, *findings))

    def with_columns(self, columns: Mapping[int, pd.Series]) -> Reading:
        """These columns replace the ones at their positions. Names may repeat."""
        frame = self.frame.copy(deep=False)
        for place, column in columns.items():
            frame.isetitem(place, column)
        return self.with_frame(frame)
