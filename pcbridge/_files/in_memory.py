"""A table that is in memory already, for the options of `read_data` on its cells."""

from __future__ import annotations

from pcbridge._data.columns import from_arrow_dictionary, is_arrow_dictionary
from pcbridge._data.covariance import Covariance
from pcbridge._data.frames import as_frame, reading_findings, variable_labels
from pcbridge._data.imputation.elsewhere import Imputed
from pcbridge._errors import InputError
from pcbridge._files.reading import Reading
from pcbridge._files.source import ReadOptions

_OF_A_FILE = ("sheet", "encoding", "separator", "header")


def read_in_memory(data: object, options: ReadOptions) -> Reading:
    """The user's table itself is never changed."""
    if isinstance(data, Imputed | Covariance):
        raise InputError(f"read_data takes one table, and not {type(data).__name__}.")
    for option in _OF_A_FILE:
        if getattr(options, option) is not None:
            raise InputError(f"{option} is for a file, but the table is in memory.")
    frame = as_frame(data)
    reading = Reading(
        frame=frame,
        findings=reading_findings(frame),
        variable_labels=variable_labels(frame),
    )
    return reading.with_columns(
        {
            place: from_arrow_dictionary(column).set_axis(frame.index)
            for place, (_, column) in enumerate(frame.items())
            if is_arrow_dictionary(column)
        }
    )
