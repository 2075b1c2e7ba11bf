"""Files of Stata, SPSS and SAS. Values that they declare missing arrive as gaps."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcbridge._common.extras import require
from pcbridge._common.types import Flags, Name
from pcbridge._errors import EngineError, MissingExtra
from pcbridge._files.labels import read_labelled
from pcbridge._files.r_objects import HavenFunction, read_through_r
from pcbridge._files.reading import Reading, Source, reading_as
from pcbridge._findings.finding import note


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
    calendar = _SPSS if in_haven == "read_sav" else _SAS
    reading = _read_times(reading, metadata.original_variable_types, calendar)
    return replace(reading, variable_labels=metadata.column_names_to_labels)


# Dates and durations of SPSS and SAS, which store both as numbers with a format.

_DAY = 86_400  # seconds
_LARGEST_SECONDS = 9e9  # from 1970, that pandas holds in nanoseconds


class Calendar(NamedTuple):
    """The formats are patterns for the start of a format's name."""

    origin: str
    of_seconds: str  # the formats of dates that count seconds from the origin
    of_days: str
    of_durations: str  # in seconds


_SPSS = Calendar(
    origin="1582-10-14",
    of_seconds="[AEJS]?DATE|YMDHMS|QYR|MOYR|WKYR",
    of_days="(?!)",
    of_durations="[DM]?TIME",
)
_SAS = Calendar(
    origin="1960-01-01",
    of_seconds="DATETIME|DATEAMPM|MDYAMPM|[EB]8601D[TNXZ]|IS8601DT",
    of_days="DATE|WEEKDAT|WORDDAT|MMDDYY|DDMMYY|YYMM|MONYY|JULIAN|[EB]8601DA|IS8601DA",
    of_durations="TIME|TOD|HHMM|MMSS|[EB]8601TM|IS8601TM",
)


def _read_times(
    reading: Reading, formats: Mapping[str, str | None], calendar: Calendar
) -> Reading:
    """Dates become dates, and durations stay seconds."""
    origin = np.datetime64(calendar.origin, "s").astype(np.int64)
    dates = {}
    faults = dict(reading.column_faults)
    findings = dict(reading.column_findings)
    for place, (name, column) in enumerate(reading.frame.items()):
        written = (formats.get(name) or "").upper()
        if column.dtype.kind != "f":
            continue
        if re.match(calendar.of_durations, written):
            findings[name] = (
                note(f"Column {name!r} holds times, which were read as seconds."),
            )
        elif re.match(f"{calendar.of_seconds}|{calendar.of_days}", written):
            unit = 1 if re.match(calendar.of_seconds, written) else _DAY
            seconds = column * unit + origin
            is_beyond = seconds.abs() > _LARGEST_SECONDS
            dates[place] = pd.to_datetime(seconds.mask(is_beyond), unit="s")
            if is_beyond.any():
                faults[name] = f"Column {name!r} holds a date that is out of range."
    return replace(
        reading.with_columns(dates), column_faults=faults, column_findings=findings
    )
