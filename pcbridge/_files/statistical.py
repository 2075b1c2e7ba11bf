"""Files of Stata, SPSS and SAS. Values that they declare missing arrive as gaps."""

from __future__ import annotations

import pandas as pd

from pcbridge._common.extras import require
from pcbridge._errors import EngineError, MissingExtra
from pcbridge._files.labels import apply_labels, keep_na_as_level
from pcbridge._files.r_objects import read_through_r
from pcbridge._files.source import Source, reading_as


def read_stata(source: Source) -> pd.DataFrame:
    with reading_as("a Stata file"):
        with pd.read_stata(
            source.stream, convert_categoricals=False, iterator=True
        ) as reader:
            frame, tables = reader.read(), reader.value_labels()
            # pandas has no public way to tell which table of labels a column uses.
            used = vars(reader).get("_lbllist") or vars(reader)["lbllist"]
    labels = {
        name: tables[table] for name, table in zip(frame, used) if table in tables
    }
    return keep_na_as_level(apply_labels(frame, labels, source.na_values))


def read_spss(source: Source) -> pd.DataFrame:
    return _read(source, "an SPSS file", "read_sav", "read_sav")


def read_xport(source: Source) -> pd.DataFrame:
    return _read(source, "a SAS transport file", "read_xport", "read_xpt")


def read_sas(source: Source) -> pd.DataFrame:
    return _read(source, "a SAS data set", "read_sas7bdat", "read_sas")


def _read(source: Source, kind: str, in_pyreadstat: str, in_haven: str) -> pd.DataFrame:
    """Through pyreadstat, or else through R's haven. Both wrap the ReadStat library."""
    try:
        pyreadstat = require("pyreadstat", f"Reading {kind}")
    except MissingExtra as missing:
        try:
            return read_through_r(source, in_haven)
        except EngineError:
            raise missing from None
    with reading_as(kind), source.as_file() as path:
        frame, details = getattr(pyreadstat, in_pyreadstat)(
            path, encoding=source.encoding
        )
    return keep_na_as_level(
        apply_labels(frame, details.variable_value_labels, source.na_values)
    )
