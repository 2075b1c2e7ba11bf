"""A file as its reader gets it."""

from __future__ import annotations

import contextlib
import io
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pcbridge._common.choices import DecimalMark
from pcbridge._common.names import listed
from pcbridge._data.columns import NUMBER
from pcbridge._errors import InputError, PcbridgeError
from pcbridge._findings.finding import Remedy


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
