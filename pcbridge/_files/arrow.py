"""Parquet and Feather files, through pyarrow."""

from __future__ import annotations

import pandas as pd

from pcbridge._common.extras import require
from pcbridge._data.frames import from_arrow
from pcbridge._files.reading import Reading
from pcbridge._files.source import Source, reading_as


def read_parquet(source: Source) -> Reading:
    parquet = require("pyarrow.parquet", "Reading a Parquet file")
    with reading_as("a Parquet file"):
        return _as_reading(from_arrow(parquet.read_table(source.as_stream())))


def read_feather(source: Source) -> Reading:
    ipc = require("pyarrow.ipc", "Reading a Feather file")
    with reading_as("a Feather file"):
        return _as_reading(from_arrow(ipc.open_file(source.as_stream()).read_all()))


def _as_reading(saved: pd.DataFrame) -> Reading:
    """pandas saves an index and attributes too. Only an index with a name is data."""
    index_is_a_variable = all(saved.index.names)
    frame = saved.reset_index(drop=not index_is_a_variable)
    frame.attrs = {}
    frame.columns = frame.columns.map(str)
    return Reading(frame=frame)
