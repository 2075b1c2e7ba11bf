"""Terms that are added to a regression: products, steps, bends and logarithms.

A term is a function of some variables' values in one row. It joins an adjustment set's
regression if the set holds all those variables. Terms are made of other terms, so that
a step may be in a sum of two columns, and may multiply a third.
"""

from __future__ import annotations

import abc
import functools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pcbridge._common.types import Flags, Floats, Name
from pcbridge._data.columns import Column

# From a variable's position to its values in some rows.
ValuesOf = Callable[[int], Floats]

_MOST_PHRASES = 12


class Term(abc.ABC):
    @abc.abstractmethod
    def values(self, of: ValuesOf) -> Floats:
        """Its value in each of the rows."""

    @property
    @abc.abstractmethod
    def variables(self) -> frozenset[int]:
        """Those that it depends on."""


@dataclass(frozen=True)
class _OfOneVariable(Term):
    variable: int

    @property
    def variables(self) -> frozenset[int]:
        return frozenset([self.variable])


@dataclass(frozen=True)
class Standardised(_OfOneVariable):
    centre: float
    scale: float

    def values(self, of: ValuesOf) -> Floats:
        return (of(self.variable) - self.centre) / self.scale


@dataclass(frozen=True)
class Logarithm(_OfOneVariable):
    """Of a skewed variable's distance from the end at which it is bunched."""

    origin: float
    floor: float  # the distance of a value at the origin
    centre: float = 0.0
    scale: float = 1.0

    def values(self, of: ValuesOf) -> Floats:
        distances = np.abs(of(self.variable) - self.origin).clip(self.floor)
        return (np.log(distances) - self.centre) / self.scale


@dataclass(frozen=True)
class Indicator(_OfOneVariable):
    level: float

    def values(self, of: ValuesOf) -> Floats:
        return (of(self.variable) == self.level).astype(float)


@dataclass(frozen=True)
class Folded(Term):
    """|z|, less its mean for a normal z. It lets a slope differ at both ends of z."""

    part: Term

    def values(self, of: ValuesOf) -> Floats:
        return np.abs(self.part.values(of)) - math.sqrt(2 / math.pi)

    @property
    def variables(self) -> frozenset[int]:
        return self.part.variables


@dataclass(frozen=True)
class Combination(Term):
    """A weighted sum."""

    parts: tuple[Term, ...]
    loadings: tuple[float, ...]

    def values(self, of: ValuesOf) -> Floats:
        return np.array(self.loadings) @ [part.values(of) for part in self.parts]

    @property
    def variables(self) -> frozenset[int]:
        return frozenset().union(*(part.variables for part in self.parts))


@dataclass(frozen=True)
class Bump(Term):
    """exp(−d² / 2), where d is the distance from the centre, in widths."""

    parts: tuple[Term, ...]
    centre: tuple[float, ...]
    width: float

    def values(self, of: ValuesOf) -> Floats:
        points = np.transpose([part.values(of) for part in self.parts])
        return np.exp(-(((points - self.centre) / self.width) ** 2).sum(axis=1) / 2)

    @property
    def variables(self) -> frozenset[int]:
        return frozenset().union(*(part.variables for part in self.parts))


@dataclass(frozen=True)
class Product(Term):
    factors: tuple[Term, ...]

    def values(self, of: ValuesOf) -> Floats:
        return functools.reduce(operator.mul, (one.values(of) for one in self.factors))

    @property
    def variables(self) -> frozenset[int]:
        return frozenset().union(*(one.variables for one in self.factors))


@dataclass(frozen=True)
class Knotted(Term):
    """A function of an index u that is 0 up to the knot."""

    index: Term
    knot: float

    @property
    def variables(self) -> frozenset[int]:
        return self.index.variables


class Step(Knotted):
    """1{u > knot}."""

    def values(self, of: ValuesOf) -> Floats:
        return (self.index.values(of) > self.knot).astype(float)


class Bend(Knotted):
    """max(u − knot, 0)."""

    def values(self, of: ValuesOf) -> Floats:
        return (self.index.values(of) - self.knot).clip(0)


def factors_of(term: Term) -> tuple[Term, ...]:
    return term.factors if isinstance(term, Product) else (term,)


def product_of(factors: Sequence[Term]) -> Term:
    """Of one factor, itself. The same factors in any order give equal products."""
    flat = [one for factor in factors for one in factors_of(factor)]
    return flat[0] if len(flat) == 1 else Product(tuple(sorted(flat, key=repr)))


def term_values(terms: Sequence[Term], columns: Sequence[Column]) -> list[Floats]:
    """Of each term, in all the rows of these columns."""
    return [term.values(lambda variable: columns[variable].values) for term in terms]


def with_their_terms(sets: Flags, terms: Sequence[Term]) -> Flags:
    """Sets × variables, and then a flag for each term whose variables a set holds."""
    held = [sets[:, sorted(term.variables)].all(axis=1) for term in terms]
    return np.column_stack([sets, *held]) if terms else sets


def terms_in_words(terms: Sequence[Term], names: Sequence[Name]) -> str:
    """What they allow for, without their numbers."""
    variable_sets = {term.variables for term in terms}
    phrases: dict[str, None] = {}
    for term in terms:
        own = [repr(names[variable]) for variable in sorted(term.variables)]
        if any(term.variables < others for others in variable_sets):
            continue
        if len(own) > 1:
            phrases[f"an interaction of {_joined(own, ', ')}"] = None
        elif isinstance(term, Step | Indicator):
            phrases[f"a step in {own[0]}"] = None
        else:
            phrases[f"a curve in {own[0]}"] = None
    shown = list(phrases)[:_MOST_PHRASES]
    if len(phrases) > len(shown):
        shown.append(f"{len(phrases) - len(shown)} more")
    return _joined(shown, "; ")


def _joined(items: Sequence[str], separator: str) -> str:
    *others, last = items
    if not others:
        return last
    conjunction = " and " if separator == ", " else f"{separator}and "
    return f"{separator.join(others)}{conjunction}{last}"
