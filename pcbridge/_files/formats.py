"""The list of file formats, and how each is recognised."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from pcbridge._data.frames import Covariance
from pcbridge._errors import InputError
from pcbridge._files import r_objects, statistical, typed, workbooks
from pcbridge._files.decoding import decode
from pcbridge._files.delimited import read_delimited
from pcbridge._files.reading import Reading, Source
from pcbridge._files.tetrad import parse_covariance
from pcbridge._files.typed import read_json


@dataclass(frozen=True, kw_only=True)
class Format:
    """A file format, and how to tell it from the others.

    Attributes
    ----------
    name
        It completes the sentence "The file is ...".
    starts
        Regular expressions, one of which matches a file's first bytes. A dot in them
        stands for any byte.
    suffixes
        In lower case, for the files that `starts` misses.
    read
        The reader. A format without one is refused by name.
    has_sheets
        Whether a file may hold several tables, of which the user chooses one.
    """

    name: str
    starts: tuple[bytes, ...] = ()
    suffixes: tuple[str, ...] = ()
    read: Callable[[Source], Reading | Covariance] | None = None
    has_sheets: bool = False


# Where the starts of two formats match, the earlier one wins. Any other file is text.
FORMATS = (
    # This is a zip archive too, so it must come before .xlsx.
    Format(
        name="an OpenDocument file",
        starts=(rb"PK.{28}mimetypeapplication/vnd\.oasis",),
        suffixes=(".ods",),
    ),
    # These two start as workbooks do, so only their names tell.
    Format(name="a Word or PowerPoint file", suffixes=(".docx", ".doc", ".pptx")),
    Format(name="a binary workbook", suffixes=(".xlsb",)),
    Format(
        name="an .xlsx workbook",
        starts=(rb"PK\x03\x04",),
        read=workbooks.read_xlsx,
        has_sheets=True,
    ),
    Format(
        name="an .xls workbook",
        starts=(rb"\xd0\xcf\x11\xe0",),
        read=workbooks.read_xls,
        has_sheets=True,
    ),
    Format(
        name="a Stata file",
        starts=(
            rb"<stata_dta>",
            rb"[\x66-\x73][\x01\x02]\x01\0",  # versions 102 to 115, and the byte order
        ),
        suffixes=(".dta",),
        read=statistical.read_stata,
    ),
    Format(
        name="an SPSS file",
        starts=(rb"\$FL[23]",),
        suffixes=(".sav", ".zsav"),
        read=statistical.read_spss,
    ),
    Format(
        name="a SAS transport file",
        starts=(rb"HEADER RECORD\*{7}LIB",),
        suffixes=(".xpt",),
        read=statistical.read_xport,
    ),
    Format(
        name="a SAS data set",
        starts=(rb"\0{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf",),
        suffixes=(".sas7bdat",),
        read=statistical.read_sas,
    ),
    Format(
        name="an .RData file",
        starts=(rb"RD[XAB][23]\n",),
        suffixes=(".rdata", ".rda"),
        read=r_objects.read_rdata,
        has_sheets=True,
    ),
    Format(
        name="an .rds file",
        starts=(rb"X\n\0\0\0", rb"A\n[23]\n\d"),  # binary, and ASCII
        suffixes=(".rds",),
        read=r_objects.read_rds,
    ),
    Format(
        name="a Parquet file",
        starts=(rb"PAR1[\0-\x1f]",),
        suffixes=(".parquet",),
        read=typed.read_parquet,
    ),
    Format(
        name="a Feather file",
        starts=(rb"ARROW1\0",),
        suffixes=(".feather",),
        read=typed.read_feather,
    ),
    Format(name="a Feather file of the obsolete version 1", starts=(rb"FEA1\0",)),
    Format(
        name="an SPSS portable file",
        starts=(rb".{40}ASCII SPSS PORT FILE",),
        suffixes=(".por",),
    ),
    Format(name="a SAS CPORT file", starts=(rb"\*\*COMPRESSED\*\*",)),
    Format(name="an HDF5 file", starts=(rb"\x89HDF",)),
    Format(name="a MATLAB file", starts=(rb"MATLAB \d\.\d MAT",)),
    Format(name="a NumPy file", starts=(rb"\x93NUMPY",), suffixes=(".npz",)),
    Format(
        name="a Python pickle",
        starts=(rb"\x80[\x02-\x05]",),
        suffixes=(".pkl", ".pickle"),
    ),
    Format(
        name="a database",
        starts=(rb"SQLite format", rb".{4}Standard (Jet|ACE)", rb".{8}DUCK"),
        suffixes=(".dbf",),
    ),
    Format(
        name="an fst or qs file of R",
        starts=(rb"\x0b\x0e\x0a[\x0c\xc1]",),
        suffixes=(".fst", ".qs", ".qs2"),
    ),
    Format(
        name="an ORC or Avro file",
        starts=(rb"ORC[\0-\x08]", rb"Obj\x01"),
        suffixes=(".orc", ".avro"),
    ),
    Format(name="a PDF", starts=(rb"%PDF-",)),
    Format(name="a picture", starts=(rb"\x89PNG", rb"\xff\xd8\xff", rb"GIF8[79]a")),
    Format(
        name="a 7z, RAR, Zstandard or tar archive",
        starts=(rb"7z\xbc\xaf", rb"Rar!\x1a", rb"\x28\xb5\x2f\xfd", rb".{257}ustar"),
    ),
)

_STARTS_AS_JSON = re.compile(
    r"""\s* (
        \[ \s* [{\[]   # a list of records, or of lists
        | \{ \s* "     # an object's first key
    )""",
    re.VERBOSE,
)
_STARTS_AS_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)


def read_any(source: Source) -> Reading | Covariance:
    """Recognise the file's format, and hand the file to that format's reader."""
    file_format = _recognise(source)
    if file_format.read is None:
        raise _refusal(file_format.name)
    if source.options.sheet is not None and not file_format.has_sheets:
        raise InputError(
            f"A sheet was named, but the file is {file_format.name}, not a workbook."
        )
    return file_format.read(source)


def _recognise(source: Source) -> Format:
    """The content decides the format. The name does where the content does not.

    But the name of a format that is refused is always believed.
    """
    by_name = [entry for entry in FORMATS if source.suffix in entry.suffixes]
    for entry in by_name:
        if entry.read is None:
            return entry
    for entry in FORMATS:
        if any(re.match(start, source.raw, re.DOTALL) for start in entry.starts):
            return entry
    if by_name:
        return by_name[0]
    return Format(name="text", read=_read_text)


def _read_text(source: Source) -> Reading | Covariance:
    """The kinds of text can be told apart only once the bytes are decoded."""
    decoded = decode(source.raw, source.options.encoding)
    if _STARTS_AS_MARKUP.match(decoded.text):
        raise _refusal("HTML or XML")
    if _STARTS_AS_JSON.match(decoded.text):
        reading = read_json(decoded.text)
    elif (covariance := parse_covariance(decoded.text)) is not None:
        return covariance
    else:
        reading = read_delimited(decoded.text, source.options)
    return replace(reading, findings=decoded.findings + reading.findings)


def _refusal(name: str) -> InputError:
    return InputError(
        f"The file is {name}, which pcbridge does not read. Save the table as CSV, or "
        "load it with pandas and pass the DataFrame."
    )
