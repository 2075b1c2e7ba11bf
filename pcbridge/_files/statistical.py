"""Files of Stata, SPSS and SAS. Values that they declare missing arrive as gaps."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pcbridge._common.extras import require
from pcbridge._common.types import Flags, Name
from pcbridge._errors import EngineError, InputError, MissingExtra
from pcbridge._files import headers
from pcbridge._files.decoding import decode, guessed_code_page
from pcbridge._files.labels import read_labelled
from pcbridge._files.r_objects import HavenFunction, read_through_r
from pcbridge._files.reading import Reading, Source, reading_as
from pcbridge._findings.finding import Findings, Remedy, note

_WESTERN = "CP1252"
_STATA_WITH_UNICODE = re.compile(rb"<stata_dta><header><release>(11[89]|12\d)")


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
        formats = vars(reader).get("_fmtlist") or vars(reader)["fmtlist"]
    for name, written in zip(list(frame.columns), formats):
        if written.replace("-", "").startswith("%ty"):  # pandas makes dates of years
            years = frame[name].map(lambda date: date.year, na_action="ignore")
            frame[name] = pd.to_numeric(years.astype(object).where(years.notna()))
    value_labels = {
        name: label_sets[set_name]
        for name, set_name in zip(frame.columns, set_names)
        if set_name in label_sets
    }
    tagged = _tagged_in_stata(source, _to_fill(frame, source))
    if source.options.encoding is not None:
        decoded = _decoder_of_stata(source, source.options.encoding)
        for name in frame.columns[[kind.kind == "O" for kind in frame.dtypes]]:
            frame[name] = frame[name].map(decoded)
        variable_labels = {name: decoded(t) for name, t in variable_labels.items()}
        value_labels = {
            name: {code: decoded(text) for code, text in labels.items()}
            for name, labels in value_labels.items()
        }
    reading = read_labelled(frame, value_labels, source.options, tagged)
    return replace(reading, variable_labels=variable_labels)


def _decoder_of_stata(source: Source, encoding: str) -> Callable[[Any], Any]:
    """pandas takes any text that is not declared as UTF-8 for Latin-1."""
    declares_utf8 = _STATA_WITH_UNICODE.match(source.raw) is not None

    @functools.cache
    def decoded(text: Any) -> Any:
        if not isinstance(text, str) or text.isascii():
            return text
        if declares_utf8 and text.encode() in source.raw:
            return text
        return decode(text.encode("latin-1"), encoding).text

    return decoded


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
    reading = _read_through_readstat(
        source, "an SPSS file", in_pyreadstat="read_sav", in_haven="read_sav"
    )
    with reading_as("an SPSS file"):
        weights = headers.weight_of_spss(source.raw, list(reading.frame.columns))
    if weights is None:
        return reading
    return replace(reading, declared={**reading.declared, "weights": weights})


def read_xport(source: Source) -> Reading:
    return _read_through_readstat(
        source, "a SAS transport file", in_pyreadstat="read_xport", in_haven="read_xpt"
    )


def read_sas(source: Source) -> Reading:
    reading = _read_through_readstat(
        source, "a SAS data set", in_pyreadstat="read_sas7bdat", in_haven="read_sas"
    )
    if deleted := headers.deleted_rows_of_sas(source.raw, len(reading.frame)):
        raise InputError(
            f"{deleted:,} of the file's rows are marked as deleted, and this version "
            "of the ReadStat library cannot tell which.",
            Remedy("Copy the data set with a DATA step in SAS, or update pyreadstat"),
        )
    return reading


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
            getattr(pyreadstat, in_pyreadstat), path, disable_datetime_conversion=True
        )
        encoding = source.options.encoding_for_iconv
        findings: Findings = ()
        try:
            frame, metadata = read(encoding=encoding)
        except UnicodeDecodeError:  # a transport file declares no encoding
            if encoding is not None:
                raise
            encoding = _WESTERN
            findings = (guessed_code_page(encoding),)
            frame, metadata = read(encoding=encoding)
        declared: dict[Name, Flags] = {}
        for name in _to_fill(frame, source):
            if in_pyreadstat == "read_xport":
                widths = list(metadata.variable_storage_width.values())
                place = frame.columns.get_loc(name)
                has_code = headers.tagged_in_xport(
                    source.raw, widths, len(frame), place
                )
            else:
                with_codes, _ = read(
                    encoding=encoding, usecols=[name], user_missing=True
                )
                has_code = with_codes[name].notna().to_numpy()
            declared[name] = frame[name].isna().to_numpy() & has_code
    value_labels = metadata.variable_value_labels
    reading = read_labelled(frame, value_labels, source.options, declared)
    calendar = _SPSS if in_haven == "read_sav" else _SAS
    reading = _read_times(reading, metadata.original_variable_types, calendar)
    nominal = [n for n, kind in metadata.variable_measure.items() if kind == "nominal"]
    return replace(
        reading.with_findings(*findings),
        variable_labels=metadata.column_names_to_labels,
        declared={"nominal": nominal} if nominal else {},
    )


# Dates and durations of SPSS and SAS, which store both as numbers with a format.

_DAY = 86_400  # seconds
_LARGEST_SECONDS = 9e9  # from 1970, that pandas holds in nanoseconds


class Calendar(NamedTuple):
    """The formats are patterns for a format's whole name, without its width."""

    origin: str
    of_seconds: str  # the formats of dates that count seconds from the origin
    of_days: str
    of_durations: str  # in seconds


_SPSS = Calendar(
    origin="1582-10-14",
    of_seconds="[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR",
    of_days="(?!)",
    of_durations="[DM]?TIME",
)
_SAS = Calendar(
    origin="1960-01-01",
    of_seconds=(
        "DATETIME|DATEAMPM|MDYAMPM|DTDATE|DTMONYY|DTWKDATX|DTYEAR|DTYYQC"
        "|[EB]8601(D[TNXZ]|LX)|IS8601D[TNZ]|NLDATM(AP|DT|L|M|MD|MN|S|W|WN|YM|YQ|YR|YW|Z)?"
    ),
    of_days=(
        "DATE|WEEKDAT[EX]|WORDDAT[EX]|(MMDDYY|DDMMYY|YYMMDD|YYMM|MMYY|YYQR?)[BCDNPS]?"
        "|YYMON|MONYY|JULIAN|[EB]8601DA|IS8601DA|NLDATE(L|M|MD|MN|S|W|WN|YM|YQ|YR|YW)?"
    ),
    of_durations="TIME|TIMEAMPM|TOD|HHMM|MMSS|[EB]8601T[MZ]|IS8601T[MZ]|NLTIM(E|AP)",
)
_WIDTH_OF_A_FORMAT = re.compile(r"\d*\.?\d*$")


def _read_times(
    reading: Reading, formats: Mapping[str, str | None], calendar: Calendar
) -> Reading:
    """Dates become dates, and durations stay seconds."""
    origin = np.datetime64(calendar.origin, "s").astype(np.int64)
    dates = {}
    faults = dict(reading.column_faults)
    findings = dict(reading.column_findings)
    for place, (name, column) in enumerate(reading.frame.items()):
        written = _WIDTH_OF_A_FORMAT.sub("", (formats.get(name) or "").upper())
        if column.dtype.kind != "f":
            continue
        if re.fullmatch(calendar.of_durations, written):
            findings[name] = (
                note(f"Column {name!r} holds times, which were read as seconds."),
            )
        elif re.fullmatch(f"{calendar.of_seconds}|{calendar.of_days}", written):
            unit = 1 if re.fullmatch(calendar.of_seconds, written) else _DAY
            seconds = column * unit + origin
            is_beyond = seconds.abs() > _LARGEST_SECONDS
            dates[place] = pd.to_datetime(seconds.mask(is_beyond), unit="s")
            if is_beyond.any():
                faults[name] = InputError(
                    f"Column {name!r} holds a date that is out of range."
                )
    return replace(
        reading.with_columns(dates), column_faults=faults, column_findings=findings
    )
