"""A table that is in memory already, for the options of `read_data` on its cells."""

from __future__ import annotations

import numpy as np
import pandas as pd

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
    if not all(isinstance(name, str) for name in frame.columns):
        raise InputError("read_data needs a table whose columns are named by text.")
    reading = Reading(
        frame=frame,
        findings=reading_findings(frame),
        variable_labels=variable_labels(frame),
    )
    columns = [_in_numpy(column) for _, column in frame.items()]
    return reading.with_columns(dict(enumerate(columns)))


def _in_numpy(column: pd.Series) -> pd.Series:
    """Nullable and Arrow types become those that the readers of files give."""
    dtype = column.dtype
    if is_arrow_dictionary(column):
        return from_arrow_dictionary(column).set_axis(column.index)
    if isinstance(dtype, np.dtype | pd.CategoricalDtype) or dtype.kind not in "biufUO":
        return column
    if dtype.kind in "UO":
        values = column.to_numpy(object, na_value=np.nan)
    elif dtype.kind == "f" or column.hasnans:
        is_single = dtype.kind == "f" and dtype.itemsize < np.dtype(float).itemsize
        values = column.to_numpy(np.float32 if is_single else float, na_value=np.nan)
    else:
        values = np.array(column.tolist())
    return pd.Series(values, index=column.index, name=column.name, dtype=values.dtype)
