"""Tetrad's text formats for background knowledge and for a covariance matrix."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from types import EllipsisType
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pcbridge._common.types import FilePath
from pcbridge._data.frames import Covariance, symmetric_values, with_findings
from pcbridge._errors import InputError
from pcbridge._files.decoding import read_text
from pcbridge._findings.finding import note
from pcbridge._knowledge.knowledge import Knowledge

# Background knowledge.

_Pair = tuple[str, str]  # a cause and an effect
_Member = str | EllipsisType  # of a tier; ... stands for every column not named

_KNOWLEDGE_HEADING = "/knowledge"
_TIER_SECTION = "addtemporal"
_STRUCTURE_SECTION = "tierstructure"  # and then any name
_PAIR_SECTIONS = ("forbiddirect", "requiredirect")
_GROUP_SECTIONS = ("forbiddengroup", "requiredgroup")
_FORBIDDING_SECTIONS = ("forbiddirect", "forbiddengroup")
_SECTIONS = (_TIER_SECTION, *_PAIR_SECTIONS, *_GROUP_SECTIONS)

_TIER_LABEL = re.compile(r"(?P<number>\d+)(?P<marks>[*-]{0,2})")
_KNOWLEDGE_LINE = re.compile(r"(?im)^[ \t]*/knowledge\b.*")
_TIER_LABEL_OR_STRUCTURE = re.compile(r"(?im)^[ \t]*(\d+[*-]{0,2}|tierstructure)[ \t]+")
_NO_EDGES_WITHIN = "*"
_ONLY_INTO_NEXT = "-"
_WILDCARD = "*"
_SHOWN_CHARACTERS = 60  # of a line, in a message


@dataclass
class _Tier:
    members: list[_Member] = field(default_factory=list)
    marks: str = ""


def read_knowledge(path: FilePath, *, encoding: str | None = None) -> Knowledge:
    """Read a Tetrad knowledge file: tiers, and forbidden and required arrows.

    A tier marked ``*`` has no edges within it. One marked ``-`` points only into the
    next tier. A name may have the wildcard ``*``, and ``...`` in a tier stands for
    every column that is not named.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pcbridge as pb
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "knowledge.txt")
    ...     _ = path.write_text("/knowledge\\naddtemporal\\n1* a b\\n2 c\\n")
    ...     pb.read_knowledge(path)
    Knowledge(tiers=[['a', 'b'], ['c']], forbidden=[('a', 'b'), ('b', 'a')])
    """
    text = read_text(path, encoding)
    parser = _KnowledgeParser(file_name=os.fspath(path))
    for line in _lines_of_knowledge(text):
        parser.read(line)
    return parser.knowledge()


def _lines_of_knowledge(text: str) -> Iterator[Line]:
    """A matrix may come first. Under ``/knowledge comma``, names may have spaces."""
    heading = _KNOWLEDGE_LINE.search(text)
    if heading is None:
        return _lines_with_words(text)
    is_after_a_matrix = parse_covariance(text) is not None
    start = heading.start() if is_after_a_matrix else 0
    text = "\n" * text.count("\n", 0, start) + text[start:]
    if "comma" not in heading[0].lower():
        return _lines_with_words(text)
    return _lines_with_words(
        _TIER_LABEL_OR_STRUCTURE.sub(r"\1,", text), _BETWEEN_COMMAS
    )


class _KnowledgeParser:
    """It gathers what the lines of one file state."""

    def __init__(self, file_name: str) -> None:
        self._file_name = file_name
        self._section: str | None = None
        # A group's first line, while its line of effects is still to come.
        self._causes: list[str] | None = None
        self._tiers: dict[int, _Tier] = {}
        self._structures: list[dict[int, _Tier]] = []  # further orders, of some columns
        self._forbidden: list[_Pair] = []
        self._required: list[_Pair] = []

    def read(self, line: Line) -> None:
        words = line.words
        keyword = words[0].lower()
        if keyword.startswith(_KNOWLEDGE_HEADING):
            return
        tier_label = _TIER_LABEL.fullmatch(words[0])
        if keyword in _SECTIONS and len(words) == 1 and self._causes is None:
            self._section = keyword
        elif keyword == _STRUCTURE_SECTION and self._causes is None:
            self._section = keyword
            self._structures.append({})
        elif self._section in (_TIER_SECTION, _STRUCTURE_SECTION) and tier_label:
            self._add_to_tier(tier_label, words[1:])
        elif self._section in _PAIR_SECTIONS and len(words) == 2:
            cause, effect = words
            self._add_arrows([(cause, effect)])
        elif self._section in _GROUP_SECTIONS and keyword not in _SECTIONS:
            self._add_to_group(words)
        else:
            raise self._not_knowledge(line)

    def knowledge(self) -> Knowledge:
        if self._causes is not None:
            raise InputError(
                f"The last group in {self._file_name} has no line of effects."
            )
        if self._section is None:
            raise InputError(f"{self._file_name} holds no Tetrad knowledge.")
        tiers, *structures = map(_in_order, [self._tiers, *self._structures])
        before = []
        forbidden = self._forbidden + _forbidden_by_marks(tiers)
        for structure in structures:
            forbidden += _forbidden_by_marks(structure)
            for earlier, later in itertools.combinations(structure, 2):
                before += _pairs(_names_in(earlier), _names_in(later))
        return Knowledge(
            tiers=[tier.members for tier in tiers] or None,
            forbidden=forbidden,
            before=before,
            required=self._required,
        )

    def _add_to_tier(self, label: re.Match[str], names: list[str]) -> None:
        """A tier may be spread over several lines that have the same number."""
        tiers = self._tiers if self._section == _TIER_SECTION else self._structures[-1]
        tier = tiers.setdefault(int(label["number"]), _Tier())
        tier.members += [... if name == "..." else name for name in names]
        tier.marks += label["marks"]

    def _add_to_group(self, names: list[str]) -> None:
        if self._causes is None:
            self._causes = names
        else:
            self._add_arrows(_pairs(self._causes, names))
            self._causes = None

    def _add_arrows(self, pairs: list[_Pair]) -> None:
        if self._section in _FORBIDDING_SECTIONS:
            self._forbidden += pairs
        else:
            self._required += pairs

    def _not_knowledge(self, line: Line) -> InputError:
        shown = " ".join(line.words)[:_SHOWN_CHARACTERS]
        return InputError(
            f"Line {line.number} of {self._file_name} is not Tetrad knowledge: "
            f"{shown!r}. Under 'addtemporal' a line is a tier's number and its names; "
            "under 'forbiddirect' or 'requiredirect', two names; and a group is a "
            "line of causes and a line of effects."
        )


def _in_order(by_number: dict[int, _Tier]) -> list[_Tier]:
    return [by_number[k] for k in sorted(by_number) if by_number[k].members]


def _forbidden_by_marks(tiers: list[_Tier]) -> list[_Pair]:
    forbidden = []
    for place, tier in enumerate(tiers):
        if _NO_EDGES_WITHIN in tier.marks:
            forbidden += _pairs(_names_in(tier), _names_in(tier))
        if _ONLY_INTO_NEXT in tier.marks:
            beyond_the_next = tiers[place + 2 :]
            for later in beyond_the_next:
                forbidden += _pairs(_names_in(tier), _names_in(later))
    return forbidden


def _names_in(tier: _Tier) -> list[str]:
    names = [member for member in tier.members if isinstance(member, str)]
    if len(names) < len(tier.members):
        raise InputError(
            "A tier with ... cannot be part of a * or - mark. Name its columns."
        )
    return names


def _pairs(causes: Sequence[str], effects: Sequence[str]) -> list[_Pair]:
    """A name is paired with itself only if it is a pattern, for several columns."""
    return [
        (cause, effect)
        for cause, effect in itertools.product(causes, effects)
        if cause != effect or _WILDCARD in cause
    ]


# A covariance matrix.

_COVARIANCE_HEADING = "/covariance"  # A file need not have it.
_HEADING_WITHIN = 1000  # characters from the start
_ALSO_KNOWLEDGE = note(
    "The file holds knowledge after its matrix. That is used only if the file is also "
    "given as the knowledge."
)
_MOST_LISTED = 30  # of the rows' lengths, in a message


def parse_covariance(text: str) -> Covariance | None:
    """The matrix, or None if the text is not in this format.

    The format has a line with n, a line of names, and then the rows of the lower
    triangle or of the whole matrix.
    """
    words = (line.words for line in _lines_with_words(text))
    lines = itertools.takewhile(
        lambda line: line[0].lower() != _KNOWLEDGE_HEADING,
        (line for line in words if line[0].lower() != _COVARIANCE_HEADING),
    )
    size = next(lines, [])
    names = next(lines, [])
    first_row = next(lines, [])
    if len(size) != 1 or not size[0].isdigit() or len(names) < 2 or not first_row:
        return None
    # One row more than the matrix has is taken, to see whether the text goes on.
    rows = [first_row, *itertools.islice(lines, len(names))]
    if _is_symmetric_square(rows, len(names)):
        matrix = np.array(rows, object)
    elif len(first_row) == 1 or _COVARIANCE_HEADING in text[:_HEADING_WITHIN].lower():
        matrix = _from_lower_triangle(rows, len(names))
    else:
        return None  # This is a table under a title such as 2024.
    covariance = Covariance(matrix=matrix, n=int(size[0]), names=names)
    has_knowledge = _KNOWLEDGE_LINE.search(text) is not None
    return with_findings(covariance, (_ALSO_KNOWLEDGE,) if has_knowledge else ())


def _is_symmetric_square(rows: list[list[str]], variables: int) -> bool:
    is_square = len(rows) == variables and all(len(row) == variables for row in rows)
    return is_square and symmetric_values(pd.DataFrame(rows)) is not None


def _from_lower_triangle(rows: list[list[str]], variables: int) -> NDArray[np.object_]:
    """The whole matrix, of shape (variables, variables). Its entries are still text."""
    lengths = [len(row) for row in rows]
    if lengths != list(range(1, variables + 1)):
        raise InputError(
            f"The covariance file names {variables} variables, so its rows must have "
            f"1, 2, ... {variables} numbers, or be a symmetric square; they have "
            f"{lengths[:_MOST_LISTED]}."
        )
    matrix = np.zeros((variables, variables), object)
    for place, row in enumerate(rows):
        matrix[place, : place + 1] = row
        matrix[: place + 1, place] = row
    return matrix


# The words of a line, in either format.

_LINE = re.compile(r"^.*$", re.MULTILINE)
_WORD = re.compile(
    r"""
    " (?P<quoted> [^"]* ) "
    | // .*                                 # a comment
    | (?P<bare> (?: (?!//) [^\s,;] )+ )     # up to a space, comma, semicolon or comment
    """,
    re.VERBOSE,
)
_BETWEEN_COMMAS = re.compile(
    r'\s* " (?P<quoted> [^"]* ) " | // .* | (?P<bare> (?: (?!//) [^,] )+ )', re.VERBOSE
)


class Line(NamedTuple):
    number: int  # counted from 1
    words: list[str]


def _lines_with_words(text: str, word: re.Pattern[str] = _WORD) -> Iterator[Line]:
    """Lines are split only when asked for, since the text may be a long table."""
    for number, line in enumerate(_LINE.finditer(text), start=1):
        found = [match["quoted"] or match["bare"] for match in word.finditer(line[0])]
        words = [one.strip() for one in found if one and one.strip()]
        if words:
            yield Line(number=number, words=words)
