"""Sentences for the methods of a paper."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from pcbridge._common.description import LEARNING_LIBRARIES
from pcbridge._discovery.evidence import FROM_KNOWLEDGE
from pcbridge._report.text import assumptions, basis, curves, effect, groups
from pcbridge._report.text.phrases import adjusted_for, set_label, with_and
from pcbridge._report.text.questions import assumed
from pcbridge._result.record import Provenance, Record, Target

# The software that is named if it was used, by its key among the versions.
_SOFTWARE = {
    "python": "Python",
    "R": "R",
    "tpc": "tpc",
    "pcalg": "pcalg",
    "scikit-learn": "scikit-learn",
}
_CITED = {"tpc": " (Witte 2023)", "pcalg": " (Kalisch et al. 2012)"}


def of_one_question(record: Record) -> list[Iterable[str]]:
    """The sentences of each paragraph."""
    size = f"The analysis had {basis.size(record)}."
    rows = [groups.flow_in_words(record), size, groups.of_the_others(record)]
    return [
        [*rows, *_tiers(record), *assumed(record)],
        _handling(record),
        [*_search(record), *_estimation(record), *_controls(record)],
        [_assumptions(record), *_doubts(record), _software(record.provenance)],
    ]


def questions(records: Sequence[Record], asked: int) -> str:
    kind = "total effect" if len(records[0].target.causes) == 1 else "effect"
    if asked > len(records):
        return (
            f"We estimated {asked:,} {kind}s, and report the {len(records)} whose "
            "intervals lay furthest from no effect."
        )
    exposures: dict[_AroundTheName, list[str]] = {}
    for record in records:
        alike = exposures.setdefault(_question(record.target), [])
        alike.append(str(record.target.exposure))
    clauses = (
        f"of {question.before}{_each_of(names)}{question.after}"
        for question, names in exposures.items()
    )
    return f"We estimated the {kind} {'; and that '.join(clauses)}."


class _AroundTheName(NamedTuple):
    """The words on either side of the exposure's name."""

    before: str
    after: str


def _question(target: Target) -> _AroundTheName:
    before = "a one-unit rise in "
    after = ""
    if effect.change(target):
        before = "changing "
        after = f" {effect.change(target)}"
    elif target.estimand and target.mediator is None:
        before = ""
    is_over_time = target.curve and target.curve.kind == "time"
    if target.estimand and not is_over_time:
        after += f", {effect.estimand_label(target)},"
    after += f" on {effect.quantity(target)}, as {effect.a_measure(target)}"
    return _AroundTheName(before=before, after=after)


def _each_of(names: Iterable[str]) -> str:
    first, *others = dict.fromkeys(names)
    return f"each of {with_and([first, *others])}" if others else first


def together(records: Sequence[Record]) -> Iterator[str]:
    first = records[0]
    if first.data.subgroup:
        by, _ = first.data.subgroup
        yield (
            f"Each subgroup of {by} was analysed separately. Subgroups were compared "
            f"by the {'ratio' if first.target.null else 'difference'} of their "
            f"effects, under the adjustment sets for all the {first.data.row.many}."
        )
    if len(records) > 1 and first.target.together == 1:
        yield "The intervals were not adjusted for multiple comparisons."


def _tiers(record: Record) -> Iterator[str]:
    """This is the one place that lists all the variables."""
    tiers = assumptions.tier_members(record.data)
    if len(tiers) == 1:
        yield f"The variables were {set_label(record.data.variables)}."
    elif assumptions.has_only_the_outcome_last(record):
        others, _ = tiers
        yield f"We took {record.target.outcome} to come last."
        yield f"The other variables were {set_label(others)}."
    else:
        listing = "; ".join(
            f"({tier}) {set_label(names)}" for tier, names in enumerate(tiers, start=1)
        )
        yield (
            f"The variables were ordered in {len(tiers)} tiers, none of which can "
            f"affect an earlier one: {listing}."
        )
    if stated := assumptions.statements(record):
        yield f"We took it as known that {stated}."


def _handling(record: Record) -> Iterator[str]:
    if record.data.categorical:
        yield "Categorical variables entered as blocks of indicators."
    for sentences in basis.steps_of_handling(record):
        yield from sentences


def _search(record: Record) -> Iterator[str]:
    for description in record.provenance.descriptions[:-1]:
        yield description.text
    if (best := record.evidence.best_dags) and best.margin:
        yield f"An order was kept if its BIC was within {best.margin:.1f} of the best."
    yield from record.evidence.remarks
    yield _sets(record)
    yield from basis.direction(record)


def _sets(record: Record) -> str:
    if record.evidence.origin != FROM_KNOWLEDGE:
        return f"This gave {basis.sets_and_origin(record)}."
    if len(record.sets) > 1:
        return (
            f"We took all {len(record.sets):,} adjustment sets that the order allows."
        )
    first, *_ = record.of_each_quantity()
    members = adjusted_for(0, first)
    return f"The order left one choice, which was to adjust for {members}."


def _estimation(record: Record) -> Iterator[str]:
    estimator = record.provenance.descriptions[-1]
    yield estimator.text
    yield estimator.of_the_data
    yield from curves.in_the_methods(record)
    if len(record.sets) > 1:
        yield "Each set gave an interval, and we report their union."
    if len(record.sets) > 1 or record.target.together > 1:
        yield basis.level_of_a_set(record)


def _assumptions(record: Record) -> str:
    clauses = map(_as_clause, assumptions.besides_the_order(record))
    return (
        "Besides the order of the variables, the analysis assumes that "
        f"{'; that '.join(clauses)}."
    )


def _as_clause(sentence: str) -> str:
    """Without its capital and its full stop."""
    return sentence[0].lower() + sentence[1:-1]


def _doubts(record: Record) -> Iterator[str]:
    if record.warnings:
        yield "Checks of the data raised these doubts."
    for warning in record.warnings:
        yield warning.seen


def _software(provenance: Provenance) -> str:
    versions = provenance.versions
    used = {library for part in provenance.descriptions for library in part.libraries}
    idle = set(LEARNING_LIBRARIES) - used
    others = with_and(
        f"{name} {versions[key]}{_CITED.get(key, '')}"
        for key, name in _SOFTWARE.items()
        if key in versions and key not in idle
    )
    return (
        f"We used pcbridge {versions['pcbridge']} with {others}, and the seed "
        f"{provenance.seed}."
    )


def _controls(record: Record) -> Iterator[str]:
    if names := [one.outcome for one in record.negative_controls]:
        yield (
            "To detect unmeasured confounding, the analysis was repeated under the "
            "same sets with outcomes that the exposure cannot affect (negative "
            f"controls): {set_label(names)}."
        )
