"""Parquet and Feather files, through pyarrow."""

from __future__ import annotations

import pandas as pd

from pcbridge._common.extras import require
from pcbridge._files.source import Source, reading_as


def read_parquet(source: Source) -> pd.DataFrame:
    parquet = require("pyarrow.parquet", "Reading a Parquet file")
    with reading_as("a Parquet file"):
        return _with_named_index(parquet.read_table(source.stream).to_pandas())


def read_feather(source: Source) -> pd.DataFrame:
    ipc = require("pyarrow.ipc", "Reading a Feather file")
    with reading_as("a Feather file"):
        return _with_named_index(ipc.open_file(source.stream).read_pandas())


def _with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    """pandas may have saved a variable as the index."""
    return frame.reset_index(drop=not all(frame.index.names))
