"""``where=``: the conditions on a row. They are parsed, and never evaluated."""

from __future__ import annotations

import csv
import math
import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from pcbridge._common.arguments import without_numpy
from pcbridge._common.digits import in_full
from pcbridge._common.names import listed
from pcbridge._common.types import Flags, Name
from pcbridge._data.columns import NUMBER, Column, as_stored
from pcbridge._errors import InputError

Value = str | float

_ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_WRITTEN = re.compile(r"(?s)(.+?)\s*(>=|<=|!=|==|=|>|<)\s*(.+)")
_BOOLEANS = {"true": 1.0, "false": 0.0}
_VALUES_LISTED = 12


@dataclass(frozen=True)
class Condition:
    column: Name
    relation: str  # one of the orders, with one value; or "=" or "!=", with any number
    values: tuple[Value, ...]

    def __str__(self) -> str:
        values = " or ".join(
            v if isinstance(v, str) else in_full(v) for v in self.values
        )
        return f"{self.column} {self.relation} {values}"

    def holds(self, column: Column) -> Flags:
        """It does not where the value is missing."""
        if self.relation in _ORDERS:
            return _ORDERS[self.relation](column.values, self._bound(column))
        is_among = np.isin(
            column.values, [stored_value(v, column) for v in self.values]
        )
        return (
            is_among if self.relation == "=" else ~is_among & ~np.isnan(column.values)
        )

    def _bound(self, column: Column) -> float:
        if column.labels:
            raise InputError(
                f"The condition {str(self)!r} needs numbers, but {column.name!r} has "
                f"the levels {listed(column.labels, _VALUES_LISTED)}. List those to "
                "keep."
            )
        (bound,) = self.values
        return stored_value(bound, column)


def stored_value(value: Value, column: Column) -> float:
    """The number by which the column holds this value."""
    if value in column.labels:
        return float(column.labels.index(str(value)))
    number = as_number(value)
    if not column.labels and number is not None:
        return as_stored(number, column.values)
    for place, label in enumerate(column.labels):
        if number is not None and as_number(label) == number:
            return float(place)
    has = listed(column.labels, _VALUES_LISTED) if column.labels else "numbers"
    raise InputError(
        f"No row has {value!r} in {column.name!r}, whose values are {has}."
    )


def as_number(value: Value) -> float | None:
    """Of a numeral, or of true or false; None for any other text."""
    if not isinstance(value, str) or NUMBER.fullmatch(value):
        return float(value)
    return _BOOLEANS.get(value.lower())


def check_where(where: object) -> tuple[Condition, ...]:
    """The user's argument as conditions. Conditions themselves pass through."""
    if where is None:
        return ()
    if isinstance(where, tuple) and all(isinstance(one, Condition) for one in where):
        return where
    if not isinstance(where, Mapping):
        raise InputError(
            f"where must be like {{'age': (50, None), 'sex': 'F'}}, not {where!r}."
        )
    return tuple(one for name in where for one in _conditions(name, where[name]))


def _conditions(name: Name, wanted: object) -> Iterator[Condition]:
    """A tuple is an inclusive range, and a list or a set holds values."""
    if isinstance(wanted, tuple):
        if len(wanted) != 2:
            raise InputError(
                f"In where, the range of {name!r} must be (least, greatest), either of "
                f"which may be None; not {wanted!r}. Give several values as a list."
            )
        for relation, bound in zip((">=", "<="), wanted):
            if bound is not None:
                yield Condition(name, relation, (_plain(name, bound),))
    elif isinstance(wanted, list | set | range | np.ndarray):
        values = sorted((_plain(name, value) for value in wanted), key=str)
        yield Condition(name, "=", tuple(values))
    else:
        yield Condition(name, "=", (_plain(name, wanted),))


def _plain(name: Name, value: object) -> Value:
    plain = without_numpy(value)
    if isinstance(plain, str):
        return plain
    if isinstance(plain, Real) and not math.isnan(plain):
        return float(plain)
    raise InputError(f"In where, {name!r} needs numbers or labels, not {value!r}.")


def parse_condition(text: str, names: Sequence[Name]) -> Condition:
    """Such as ``age>=50`` or ``site=north,east``. A name may itself hold such signs."""
    starts = [str(name) for name in names if text.startswith(str(name))]
    for name in sorted(starts, key=len, reverse=True):
        if found := _WRITTEN.fullmatch("_" + text.removeprefix(name)):
            if found[1] == "_":
                return _written(name, found[2], found[3])
    if found := _WRITTEN.fullmatch(text):
        return _written(found[1], found[2], found[3])
    raise InputError(
        f"{text!r} is not a condition. Write a column, one of = != < <= > >=, and a "
        "value, as in 'age>=50' or 'site=north,east'."
    )


def _written(name: str, relation: str, rest: str) -> Condition:
    if relation in _ORDERS:
        return Condition(name, relation, (rest.strip(),))
    (cells,) = csv.reader([rest.replace("\n", " ")], skipinitialspace=True)
    values = tuple(cell.strip() for cell in cells)
    return Condition(name, "!=" if relation == "!=" else "=", values)
