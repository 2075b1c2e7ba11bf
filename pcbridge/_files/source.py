"""A file as its reader gets it."""

from __future__ import annotations

import contextlib
import io
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pcbridge._common.names import listed
from pcbridge._errors import InputError, PcbridgeError
from pcbridge._files.decoding import decode


@dataclass(frozen=True)
class Source:
    """The unpacked bytes, and the options of `read_data`."""

    raw: bytes
    suffixes: tuple[str, ...]
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None
    na_values: tuple[str, ...] | None = None
    as_text: tuple[str, ...] = ()  # columns in which 1.1 and 1.10 may differ
    notes: list[str] = field(default_factory=list)

    @cached_property
    def text(self) -> str:
        return decode(self.raw, self.encoding, self.notes)

    @property
    def stream(self) -> io.BytesIO:
        return io.BytesIO(self.raw)

    @contextlib.contextmanager
    def as_file(self) -> Iterator[str]:
        """For a library that takes only a path."""
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "data").write_bytes(self.raw)
            yield str(Path(folder, "data"))

    def choose_table(self, tables: list[str], others: bool) -> str:
        """The name of the one table to read, in a file that may hold several."""
        if self.sheet is None and len(tables) == 1:
            if others:
                self.notes.append(f"The table was taken from {tables[0]!r}.")
            return tables[0]
        if self.sheet is None or self.sheet not in tables:
            raise InputError(
                f"The file has tables named {listed(tables)}. Choose one with sheet= "
                "(--sheet)."
                if tables
                else "The file holds no table of data."
            )
        return self.sheet


@contextlib.contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """Libraries fail in many ways on a damaged file; each becomes one clear error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles
            yield
    except PcbridgeError:
        raise
    except Exception as error:
        raise InputError(f"The file cannot be read as {kind}: {error}") from None
