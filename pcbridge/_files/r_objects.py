"""Tables that R reads for pcbridge; ``r_scripts/tables.R`` is the other side."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pcbridge._bridge.pool import r_sessions
from pcbridge._errors import EngineError, InputError
from pcbridge._files.labels import COLUMN_FAULTS, apply_labels, keep_na_as_level
from pcbridge._files.source import Source


def read_rds(source: Source) -> pd.DataFrame:
    return read_through_r(source, "rds")


def read_rdata(source: Source) -> pd.DataFrame:
    return read_through_r(source, "rdata")


def read_through_r(source: Source, reader: str) -> pd.DataFrame:
    """`reader` is "rds", "rdata", or the name of a function of haven."""
    found, failure = None, None
    try:
        with source.as_file() as path, r_sessions(1, with_tpc=False) as (session,):
            if session.call("can_read", reader=reader)[0]:
                try:
                    found = session.call("read_tables", path=path, reader=reader)
                except EngineError as error:
                    failure = InputError(f"The file cannot be read. {error}")
    except EngineError:
        pass
    if found is None:
        raise failure or EngineError(
            "Reading a file of R needs R and rpy2; `pcbridge doctor` says what is "
            "missing. Or save the table as CSV."
        )
    names, tables = found
    return _as_frame(source, *tables[names.index(source.choose_table(names, False))])


def _as_frame(source: Source, names: list[str], columns: list[list]) -> pd.DataFrame:
    series, labels, faults = [], {}, {}
    for name, ((kind,), values, codes, texts) in zip(names, columns):
        series.append(pd.Series(_values(kind, values, texts), name=name))
        if len(codes) and names.count(name) == 1:
            labels[name] = dict(zip(codes, texts))
        if kind == "nested":
            faults[name] = "is a list, a matrix or a table, and not one variable"
    frame = pd.concat(series, axis=1) if series else pd.DataFrame()
    frame.attrs[COLUMN_FAULTS] = faults
    return keep_na_as_level(apply_labels(frame, labels, source.na_values))


def _values(kind: str, values: Any, levels: list[str]) -> Any:
    if kind == "text":
        return np.array(values, object)
    numbers = np.array(values, float)
    numbers[np.isnan(numbers)] = np.nan  # R's NA is a signalling NaN
    if kind == "factor":
        return pd.Categorical.from_codes(np.nan_to_num(numbers).astype(int) - 1, levels)
    if kind == "integer64":  # bit64 keeps whole numbers in the bytes of doubles
        whole = np.frombuffer(values, np.int64)
        return pd.arrays.IntegerArray(whole.copy(), whole == np.iinfo(np.int64).min)
    return (
        pd.to_datetime(numbers, unit="s", errors="coerce")
        if kind == "date"
        else numbers
    )
