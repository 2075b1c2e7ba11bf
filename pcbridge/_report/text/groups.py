"""Words for the exposure's groups, their covariates, and the flow of rows."""

from __future__ import annotations

from collections.abc import Iterator

from pcbridge._common.digits import written
from pcbridge._common.types import Name
from pcbridge._report.text import effect
from pcbridge._report.text.phrases import counted, with_and
from pcbridge._result.record import CovariateSummary, GroupSummary, Record

_WEIGHTING_ESTIMATORS = ("IPW", "AIPW")


def mean_of_a_group(value: float, record: Record) -> str:
    """To the digits that the wider group's interval needs."""
    widths = [
        group.upper - group.lower
        for group in record.groups
        if group.upper is not None and group.lower is not None
    ]
    return written(value, max(widths, default=abs(value)), is_ratio=False)


def adjusted_mean(group: GroupSummary, record: Record) -> str:
    """With its interval; empty if the estimator gives none."""
    if group.adjusted is None or group.lower is None or group.upper is None:
        return ""
    figures = (group.adjusted, group.lower, group.upper)
    mean, lower, upper = (mean_of_a_group(figure, record) for figure in figures)
    return f"{mean} ({lower} to {upper})"


def where(group: GroupSummary | None) -> str:
    if group is None or not group.level:
        return "in neither group"
    is_a_word = group.level[0].isalpha()
    return f"in the {group.level} group" if is_a_word else f"at {group.level}"


def adjusted_means(record: Record, pattern: str = "Adjusted {}: {}.") -> str:
    """One line, from what they are and their figures; empty if there are none."""
    parts = [
        f"{adjusted_mean(group, record)} {where(group)}"
        for group in record.groups
        if group.adjusted is not None
    ]
    if not parts:
        return ""
    among = " among the exposed" if record.target.among == "exposed" else ""
    kind = f"{effect.kind_of_mean(record.target)}{among}{at_the_end(record)}"
    return pattern.format(kind, ", and ".join(parts))


def about_the_sets(record: Record) -> Iterator[str]:
    has_means = any(group.adjusted is not None for group in record.groups)
    if has_means and len(record.sets) > 1:
        yield (
            "The groups' estimates are those of the best-supported adjustment set, and "
            "their intervals allow for all the sets."
        )


def at_the_end(record: Record) -> str:
    """For a curve over time, the time that the groups' figures are of."""
    at = record.groups[0].at
    return "" if at is None else f" by {effect.time_label(record.target, at)}"


def sizes(record: Record) -> str:
    """Such as "1,201 rows at 0 (218 events) and 428 rows at 1 (100 events)"."""
    each = [*record.groups, *filter(None, [record.in_neither_group])]
    return with_and(_size(group, record) for group in each)


def _size(group: GroupSummary, record: Record) -> str:
    events = "" if group.events is None else f" ({counted(group.events, 'event')})"
    return f"{record.data.row.counted(group.n)} {where(group)}{events}"


def about_the_counts(record: Record) -> Iterator[str]:
    """Why a group's risk may not be its events over its rows."""
    if record.data.is_weighted:
        yield "Means and shares use the sampling weights, and counts do not."
    if record.groups and _imputed(record).intersection(record.target.causes):
        yield "The groups' counts include imputed values, and are rounded means."


def about_the_events(record: Record) -> Iterator[str]:
    has_events = any(group.events is not None for group in record.groups)
    if has_events and record.target.outcome in _imputed(record):
        yield "The numbers of events include imputed ones, and are rounded means."


def _imputed(record: Record) -> set[Name]:
    imputation = record.data.imputation
    return {name for name, _ in imputation.gaps} if imputation else set()


def not_compared(record: Record) -> str:
    """Such as "the 310 rows in the Lev group"; empty if there are no others."""
    rest = record.data.n - sum(group.n for group in record.groups)
    if not (record.groups and rest):
        return ""
    return f"the {record.data.row.counted(rest)} {where(record.in_neither_group)}"


def population(record: Record) -> str:
    """Those that an adjusted mean is averaged over."""
    if record.target.among == "exposed":
        return "among the exposed"
    return f"averaged over all {record.data.row.counted(record.data.n)}"


def of_the_others(record: Record) -> str:
    """Empty if the groups hold all the rows."""
    if not (rest := not_compared(record)):
        return ""
    return (
        f"The models were also fitted to {rest}, and the effect is "
        f"{population(record)}."
    )


def flow_in_words(record: Record) -> str:
    """Empty if no row was left out."""
    if len(record.data.flow) < 2:
        return ""
    (_, read), *steps = record.data.flow
    kept = ", and of those ".join(f"{rows:,} {step}" for step, rows in steps)
    return f"Of the {record.data.row.counted(read)} in the data, we kept {kept}."


def covariate_label(covariate: CovariateSummary) -> str:
    """The level is left out where it is the 1 of a column of zeros and ones."""
    if covariate.level is None or is_indicator(covariate):
        return str(covariate.variable)
    return f"{covariate.variable}: {covariate.level}"


def is_indicator(covariate: CovariateSummary) -> bool:
    return covariate.level == "1" and covariate.is_only_level


def largest_differences(record: Record) -> str:
    """One sentence on the balance; empty without groups or covariates."""
    pairs = [
        (abs(one.crude), abs(one.weighted))
        for one in record.balance.covariates
        if one.crude is not None and one.weighted is not None
    ]
    if not pairs:
        return ""
    before, after = map(max, zip(*pairs))
    text = f"The largest standardised difference in a covariate was {before:.2f}"
    if record.provenance.descriptions[-1].name in _WEIGHTING_ESTIMATORS:
        return (
            f"{text} before weighting by the propensity score, and {after:.2f} after."
        )
    return f"{text}, before adjustment."
