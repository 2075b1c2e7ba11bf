"""What a format's reader is given, and what each step of reading passes on."""

from __future__ import annotations

import codecs
import contextlib
import io
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from pcbridge._common.choices import DecimalMark
from pcbridge._common.names import listed
from pcbridge._common.types import Flags, Name
from pcbridge._data.columns import NUMBER
from pcbridge._data.frames import Declared
from pcbridge._errors import InputError, PcbridgeError
from pcbridge._findings.finding import Finding, Findings, Remedy


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_data` that bear on how a file is read.

    None means that the user did not say, so that the reader has to find out.
    """

    sheet: str | None
    encoding: str | None
    separator: str | None
    decimal: DecimalMark | None
    header: int | None  # counted from 1
    na_values: tuple[str, ...] | None
    text_columns: tuple[str, ...]  # in which 1.1 and 1.10 may be different codes
    na_in: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by column
    to_fill: tuple[str, ...] = ()  # the columns in which blanks differ from other gaps

    @property
    def encoding_for_iconv(self) -> str | None:
        """As ReadStat and R spell it. They do not know latin-1, for one."""
        if self.encoding is None:
            return None
        try:
            name = codecs.lookup(self.encoding).name.upper()
        except LookupError:
            return self.encoding
        return name.replace("ISO8859", "ISO-8859").replace("_", "-")

    def codes_for_missing(self, name: str) -> list[str]:
        """The user's codes that hold for this column."""
        return [*(self.na_values or ()), *self.na_in.get(name, ())]

    def words_for_missing(self, name: str) -> list[str]:
        """Those that are not numbers."""
        codes = self.codes_for_missing(name)
        return [code for code in codes if code and not NUMBER.fullmatch(code)]


@dataclass(frozen=True)
class Source:
    """All that a format's reader is given."""

    raw: bytes  # unpacked, if the file was compressed
    suffix: str  # of the file's name, such as ".csv"
    options: ReadOptions

    def as_stream(self) -> io.BytesIO:
        return io.BytesIO(self.raw)

    @contextlib.contextmanager
    def as_file(self) -> Iterator[str]:
        """The path of a temporary copy, for a library that takes only a path."""
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "data")
            copy.write_bytes(self.raw)
            yield str(copy)


def choose_table(tables: Sequence[str], sheet: str | None) -> str:
    """The name of the one table to read, in a file that may hold several."""
    if not tables:
        raise InputError("The file holds no table of data.")
    if sheet is None and len(tables) == 1:
        return tables[0]
    if sheet is None or sheet not in tables:
        raise InputError(
            f"The file has tables named {listed(tables)}.",
            Remedy("Choose one", sheet=...),
        )
    return sheet


@contextlib.contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """Libraries fail in many ways on a damaged file; each becomes one clear error."""
    try:
        with warnings.catch_warnings():
            # These are about a workbook's styles and the like, not about its data.
            warnings.simplefilter("ignore", UserWarning)
            yield
    except PcbridgeError:
        raise
    except Exception as error:
        raise InputError(f"The file cannot be read as {kind}: {error}") from None


Code = str | float  # a value, as the file stores it
ValueLabels = Mapping[Code, str]  # of one column


@dataclass(frozen=True, eq=False)
class Reading:
    """A table on its way from a file to the user.

    Steps pass it on with `with_frame` and `with_findings`, which keep every other
    field. So whatever a format's reader records here reaches the end of `read_data`.

    Attributes
    ----------
    frame
        The table so far.
    findings
        What had to be decided, in the order in which it came up.
    column_findings
        By a column's name, what the user is told only if that column is kept.
    column_faults
        By a column's name, why it cannot be used. That is raised only if it is kept.
    coded_gaps
        By a column's name, the rows in which a code for "missing" became a gap.
    value_labels
        By a column's name, the file's labels of its codes.
    variable_labels
        By a column's name, what the file says that it holds.
    parts
        By the name of a matrix or a table within the table, the columns made of it.
    declared
        What the file says of how its columns are to be used.
    """

    frame: pd.DataFrame
    findings: Findings = ()
    column_findings: Mapping[Name, Findings] = field(default_factory=dict)
    column_faults: Mapping[Name, InputError] = field(default_factory=dict)
    coded_gaps: Mapping[Name, Flags] = field(default_factory=dict)
    value_labels: Mapping[Name, ValueLabels] = field(default_factory=dict)
    variable_labels: Mapping[Name, str | None] = field(default_factory=dict)
    parts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    declared: Declared = field(default_factory=Declared)

    def with_frame(self, frame: pd.DataFrame) -> Reading:
        return replace(self, frame=frame)

    def with_coded_gaps(self, coded_gaps: Mapping[Name, Flags]) -> Reading:
        return replace(self, coded_gaps=coded_gaps)

    def with_findings(self, *findings: Finding) -> Reading:
        """These findings come after the present ones."""
        return replace(self, findings=(*self.findings, *findings))

    def with_columns(self, columns: Mapping[int, pd.Series]) -> Reading:
        """These columns replace the ones at their positions. Names may repeat."""
        frame = self.frame.copy(deep=False)
        for place, column in columns.items():
            frame.isetitem(place, column)
        return self.with_frame(frame)
