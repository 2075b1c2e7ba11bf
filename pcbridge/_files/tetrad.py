"""Tetrad's text format for background knowledge."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from types import EllipsisType

from pcbridge._common.types import FilePath
from pcbridge._errors import InputError
from pcbridge._files.decoding import read_text
from pcbridge._files.tetrad_words import Line, lines_with_words
from pcbridge._knowledge.knowledge import Knowledge

_Pair = tuple[str, str]  # a cause and an effect
_Member = str | EllipsisType  # of a tier; ... stands for every column not named

_HEADING = "/knowledge"
_TIER_SECTION = "addtemporal"
_PAIR_SECTIONS = ("forbiddirect", "requiredirect")
_GROUP_SECTIONS = ("forbiddengroup", "requiredgroup")
_FORBIDDING_SECTIONS = ("forbiddirect", "forbiddengroup")
_SECTIONS = (_TIER_SECTION, *_PAIR_SECTIONS, *_GROUP_SECTIONS)

_TIER_LABEL = re.compile(r"(?P<number>\d+)(?P<marks>[*-]{0,2})")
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
    parser = _Parser(file_name=os.fspath(path))
    for line in lines_with_words(text):
        parser.read(line)
    return parser.knowledge()


class _Parser:
    """It gathers what the lines of one file state."""

    def __init__(self, file_name: str) -> None:
        self._file_name = file_name
        self._section: str | None = None
        # A group's first line, while its line of effects is still to come.
        self._causes: list[str] | None = None
        self._tiers: dict[int, _Tier] = {}
        self._forbidden: list[_Pair] = []
        self._required: list[_Pair] = []

    def read(self, line: Line) -> None:
        words = line.words
        keyword = words[0].lower()
        if keyword == _HEADING:
            return
        tier_label = _TIER_LABEL.fullmatch(words[0])
        if keyword in _SECTIONS and len(words) == 1 and self._causes is None:
            self._section = keyword
        elif self._section == _TIER_SECTION and tier_label:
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
        in_order = [self._tiers[number] for number in sorted(self._tiers)]
        tiers = [tier for tier in in_order if tier.members]
        return Knowledge(
            tiers=[tier.members for tier in tiers] or None,
            forbidden=self._forbidden + _forbidden_by_marks(tiers),
            required=self._required,
        )

    def _add_to_tier(self, label: re.Match[str], names: list[str]) -> None:
        """A tier may be spread over several lines that have the same number."""
        tier = self._tiers.setdefault(int(label["number"]), _Tier())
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
