"""The list of file formats, and how each is recognised."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from pcbridge._data.covariance import Covariance
from pcbridge._errors import InputError
from pcbridge._files import (
    arrow,
    delimited,
    json_tables,
    r_objects,
    statistical,
    tetrad,
    workbooks,
)
from pcbridge._files.source import Source


class Format(NamedTuple):
    name: str
    start: bytes  # a pattern for the first bytes
    suffixes: tuple[str, ...]  # for files that the pattern misses
    read: Callable[[Source], pd.DataFrame | Covariance] | None = None  # None if refused
    has_sheets: bool = False


def _read_text(source: Source) -> pd.DataFrame | Covariance:
    if re.match(r'\s*(\[\s*[{\[]|\{\s*")', source.text):
        return json_tables.read_json(source)
    if re.match(r"(?i)\s*<(\?xml|!doctype|html|table)", source.text):
        raise _refusal("HTML or XML")
    return tetrad.parse_covariance(source.text) or delimited.read_delimited(source)


_SAS = re.escape(bytes(12) + bytes.fromhex("c2ea8160b31411cf"))
FORMATS = (
    Format(
        "an OpenDocument file", rb"PK.{28}mimetypeapplication/vnd\.oasis", (".ods",)
    ),
    Format("a Word or PowerPoint file", rb"(?!)", (".docx", ".doc", ".pptx")),
    Format("a binary workbook", rb"(?!)", (".xlsb",)),
    Format("an .xlsx workbook", rb"PK\x03\x04", (), workbooks.read_xlsx, True),
    Format("an .xls workbook", rb"\xd0\xcf\x11\xe0", (), workbooks.read_xls, True),
    Format(
        "a Stata file",
        rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0",
        (".dta",),
        statistical.read_stata,
    ),
    Format("an SPSS file", rb"\$FL[23]", (".sav", ".zsav"), statistical.read_spss),
    Format(
        "a SAS transport file",
        rb"HEADER RECORD\*{7}LIB",
        (".xpt",),
        statistical.read_xport,
    ),
    Format("a SAS data set", _SAS, (".sas7bdat",), statistical.read_sas),
    Format(
        "an .RData file",
        rb"RD[XAB][23]\n",
        (".rdata", ".rda"),
        r_objects.read_rdata,
        True,
    ),
    Format("an .rds file", rb"X\n\0\0\0|A\n[23]\n\d", (".rds",), r_objects.read_rds),
    Format("a Parquet file", rb"PAR1[\0-\x1f]", (".parquet",), arrow.read_parquet),
    Format("a Feather file", rb"ARROW1\0", (".feather",), arrow.read_feather),
    Format("a Feather file of the obsolete version 1", rb"FEA1\0", ()),
    Format("an SPSS portable file", rb".{40}ASCII SPSS PORT FILE", (".por",)),
    Format("a SAS CPORT file", rb"\*\*COMPRESSED\*\*", ()),
    Format("an HDF5 file", rb"\x89HDF", ()),
    Format("a MATLAB file", rb"MATLAB \d\.\d MAT", ()),
    Format("a NumPy file", rb"\x93NUMPY", (".npz",)),
    Format("a Python pickle", rb"\x80[\x02-\x05]", (".pkl", ".pickle")),
    Format("a database", rb"SQLite format|.{4}Standard (Jet|ACE)|.{8}DUCK", (".dbf",)),
    Format(
        "an fst or qs file of R", rb"\x0b\x0e\x0a[\x0c\xc1]", (".fst", ".qs", ".qs2")
    ),
    Format("an ORC or Avro file", rb"ORC[\0-\x08]|Obj\x01", (".orc", ".avro")),
    Format("a PDF", rb"%PDF-", ()),
    Format("a picture", rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", ()),
    Format(
        "a 7z, RAR, Zstandard or tar archive",
        rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar",
        (),
    ),
)
_TEXT = Format("text", b"", (), _read_text)


def _refusal(name: str) -> InputError:
    return InputError(
        f"The file is {name}, which pcbridge does not read. Save the table as CSV, or "
        "load it with pandas and pass the DataFrame."
    )


def read_any(source: Source) -> pd.DataFrame | Covariance:
    """The content decides the format. The name does where the content does not."""
    named = [kind for kind in FORMATS if set(kind.suffixes) & set(source.suffixes)]
    found = [kind for kind in FORMATS if re.match(kind.start, source.raw, re.DOTALL)]
    kind = [*(k for k in named if k.read is None), *found, *named, _TEXT][0]
    if kind.read is None:
        raise _refusal(kind.name)
    if source.sheet is not None and not kind.has_sheets:
        raise InputError(
            f"A sheet was named, but the file is {kind.name}, not a workbook."
        )
    return kind.read(source)
