"""Files of Stata, SPSS and SAS. Values that they declare missing arrive as gaps."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np
import pandas as pd

from pcbridge._common.extras import require
from pcbridge._common.types import Flags, Name
from pcbridge._errors import EngineError, MissingExtra
from pcbridge._files.labels import read_labelled
from pcbridge._files.r_objects import HavenFunction, read_through_r
from pcbridge._files.reading import Reading
from pcbridge._files.source import Source, reading_as
from pcbridge._files.times import SAS, SPSS, read_times


def read_stata(source: Source) -> Reading:
    """Stata keeps named sets of value labels, and each column may use one of them."""
    with (
        reading_as("a Stata file"),
        pd.read_stata(
            source.as_stream(), convert_categoricals=False, iterator=True
        ) as reader,
    ):
        frame = reader.read()
        variable_labels = reader.variable_labels()
        label_sets = reader.value_labels()
        # pandas has no public way to tell which set of labels a column uses.
        set_names = vars(reader).get("_lbllist") or vars(reader)["lbllist"]
    value_labels = {
        name: label_sets[set_name]
        for name, set_name in zip(frame.columns, set_names)
        if set_name in label_sets
    }
    tagged = _tagged_in_stata(source, _to_fill(frame, source))
    reading = read_labelled(frame, value_labels, source.options, tagged)
    return replace(reading, variable_labels=variable_labels)


def _to_fill(frame: pd.DataFrame, source: Source) -> list[str]:
    return [name for name in frame.columns if name in source.options.to_fill]


def _tagged_in_stata(source: Source, names: list[str]) -> dict[Name, Flags]:
    """The cells that hold .a to .z, and not the plain dot."""
    if not names:
        return {}
    with reading_as("a Stata file"):
        cells = pd.read_stata(
            source.as_stream(),
            columns=names,
            convert_categoricals=False,
            convert_missing=True,
        )
    return {
        name: np.array([getattr(cell, "string", ".") != "." for cell in cells[name]])
        for name in names
    }


def read_spss(source: Source) -> Reading:
    return _read_through_readstat(
        source, "an SPSS file", in_pyreadstat="read_sav", in_haven="read_sav"
    )


def read_xport(source: Source) -> Reading:
    return _read_through_readstat(
        source, "a SAS transport file", in_pyreadstat="read_xport", in_haven="read_xpt"
    )


def read_sas(source: Source) -> Reading:
    return _read_through_readstat(
        source, "a SAS data set", in_pyreadstat="read_sas7bdat", in_haven="read_sas"
    )


def _read_through_readstat(
    source: Source, kind: str, *, in_pyreadstat: str, in_haven: HavenFunction
) -> Reading:
    """Through pyreadstat, or else through R's haven. Both wrap the ReadStat library."""
    try:
        pyreadstat = require("pyreadstat", f"Reading {kind}")
    except MissingExtra as missing:
        try:
            return read_through_r(source, in_haven)
        except EngineError:
            raise missing from None
    with reading_as(kind), source.as_file() as path:
        read = functools.partial(
            getattr(pyreadstat, in_pyreadstat),
            path,
            encoding=source.options.encoding,
            disable_datetime_conversion=True,
        )
        frame, metadata = read()
        declared: dict[Name, Flags] = {}
        names = _to_fill(frame, source)
        if names and in_pyreadstat != "read_xport":  # which cannot tell them apart
            with_codes, _ = read(usecols=names, user_missing=True)
            for name in names:
                declared[name] = (
                    frame[name].isna() & with_codes[name].notna()
                ).to_numpy()
    value_labels = metadata.variable_value_labels
    reading = read_labelled(frame, value_labels, source.options, declared)
    calendar = SPSS if in_haven == "read_sav" else SAS
    reading = read_times(reading, metadata.original_variable_types, calendar)
    return replace(reading, variable_labels=metadata.column_names_to_labels)
