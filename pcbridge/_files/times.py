"""Dates and durations of SPSS and SAS, which store both as numbers with a format."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcbridge._files.reading import Reading
from pcbridge._findings.finding import note

_DAY = 86_400  # seconds
_LARGEST_SECONDS = 9e9  # from 1970, that pandas holds in nanoseconds


class Calendar(NamedTuple):
    """The formats are patterns for the start of a format's name."""

    origin: str
    of_seconds: str  # the formats of dates that count seconds from the origin
    of_days: str
    of_durations: str  # in seconds


SPSS = Calendar(
    origin="1582-10-14",
    of_seconds="[AEJS]?DATE|YMDHMS|QYR|MOYR|WKYR",
    of_days="(?!)",
    of_durations="[DM]?TIME",
)
SAS = Calendar(
    origin="1960-01-01",
    of_seconds="DATETIME|DATEAMPM|MDYAMPM|[EB]8601D[TNXZ]|IS8601DT",
    of_days="DATE|WEEKDAT|WORDDAT|MMDDYY|DDMMYY|YYMM|MONYY|JULIAN|[EB]8601DA|IS8601DA",
    of_durations="TIME|TOD|HHMM|MMSS|[EB]8601TM|IS8601TM",
)


def read_times(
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
