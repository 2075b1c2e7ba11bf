"""A result in plain words, for the terminal, the notebook and the report alike."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from pcbridge._common.description import LINEARITY
from pcbridge._findings.python import as_arguments
from pcbridge._findings.wording import Spelling, worded
from pcbridge._graphs.graph import name_sets
from pcbridge._report import phrases
from pcbridge._report.phrases import counted, number, percent, set_label, spans
from pcbridge._result import sensitivity
from pcbridge._result.record import Record

SEPARATE_QUESTIONS = (
    "Each interval holds its level for its own question. They are not adjusted for "
    "multiple comparisons, so the chance that one of them misses is higher."
)
_WORTH_A_HINT = 0.98
_MOST_NAMES = 12
_STATEMENTS = (
    "before",
    "forbidden",
    "required",
    "adjacent",
    "context_all",
    "context_tier",
)


def headline(record: Record) -> str:
    title, answer = phrases.title(record.target), spans(record.answer.intervals, record)
    return f"{title}, {phrases.kind_of_answer(record)}: {answer}"


def meaning(record: Record) -> str:
    target, (low, high) = record.target, record.answer.hull
    cause = f"raising {target.exposure} by one unit"
    if target.contrast:
        cause = f"changing {target.exposure} {phrases.change(target)}"
    if target.among == "exposed":
        cause = (
            f"among the rows with {target.exposure} = "
            f"{phrases.exposure_levels(target)[1]}, {cause}"
        )
    null = "one" if target.null else "zero"
    if low > target.null or high < target.null:
        verdict = (
            "All of these values are "
            f"{'increases' if low > target.null else 'decreases'}."
        )
    elif target.null in record.answer:
        verdict = f"The range includes {null}, so there may be no effect."
    else:
        verdict = (
            f"{null.capitalize()} falls in a gap, but the direction is not settled."
        )
    effect = "multiplies {} by a factor" if target.null else "changes {} by an amount"
    return (
        f"{cause[0].upper()}{cause[1:]} {effect.format(phrases.quantity(target))} in "
        f"this range. This is the total effect, direct and indirect. {verdict}"
    )


def source_of_estimate(record: Record, most: int | None = _MOST_NAMES) -> str:
    answer, best = record.answer, record.answer.best_sets
    if len(best) > 1:
        return (
            f"the median over the {len(best):,} adjustment sets that tie for the most "
            "support"
        )
    adjusted = set_label(name_sets(answer.sets[best], record.data.variables)[0], most)
    why = f" (the set that {record.evidence.why_best})"
    return f"adjusting for {adjusted}{why * (len(answer.sets) > 1)}"


def estimates(record: Record) -> Iterator[str]:
    answer, values = record.answer, record.answer.columns["estimate"]
    line = f"Estimate: {number(answer.estimate, record)}, {source_of_estimate(record)}."
    if len(values) > 1:
        line += (
            " Over all sets, estimates run from "
            f"{spans(((values[0], values[-1]),), record)}."
        )
    yield line
    if answer.crude is not None:
        point, low, high = answer.crude
        yield (
            f"Crude estimate, with no adjustment: {number(point, record)} "
            f"({spans(((low, high),), record)})."
        )
    yield hidden_confounding(record)


def hidden_confounding(record: Record) -> str:
    target, robustness, e_value = (
        record.target,
        sensitivity.robustness_value(record),
        sensitivity.e_value(record),
    )
    if robustness == 0 or e_value == 1:
        name = "robustness value is 0" if e_value is None else "E-value is 1"
        return (
            "Hidden confounding: the interval already reaches no effect, so the "
            f"{name}."
        )
    if robustness is not None:
        return (
            "Hidden confounding: to bring the interval to zero, a confounder that is "
            f"not in the data would have to explain {100 * robustness:.2g}% of the "
            f"remaining variance of both {target.exposure} and "
            f"{phrases.outcome_label(target)} (the robustness "
            f"value).{_yardstick(record)}"
        )
    if e_value is not None:
        return (
            "Hidden confounding: to bring the interval to one, a confounder that is "
            f"not in the data would need risk ratios of {e_value:.2f} with both "
            f"{target.exposure} and the outcome (the E-value)."
        )
    return (
        "Hidden confounding: no bounds are given, because "
        f"{record.regressors.why_not}. An E-value needs scale='ratio'."
    )


def _yardstick(record: Record) -> str:
    for name, a, b in sensitivity.Bounds(record).yardsticks()[:1]:
        return (
            f" For comparison, {name} is the strongest confounder in the largest "
            f"adjustment set, and there explains {100 * a:.2g}% and {100 * b:.2g}%."
        )
    return ""


def widened(record: Record, strength: sensitivity.Strength) -> str:
    found, target = sensitivity.widen(record, strength), record.target
    like, times = "", f"{strength.times:g} times " * (strength.times != 1)
    if strength.like is not None:
        like = (
            f"is {times}as strong as {strength.like}, so that, depending on the "
            "adjustment set, it "
        )
    return (
        f"Allowing for a hidden confounder that {like}explains up to "
        f"{100 * found.r2_exposure:.2g}% of the remaining variance of "
        f"{target.exposure} and {100 * found.r2_outcome:.2g}% of that of "
        f"{target.outcome}, the interval is {spans(found.intervals, record)}."
    )


def basis(record: Record) -> Iterator[str]:
    """How the interval came about, a sentence or two for each point."""
    answer, data = record.answer, record.data
    count = len(answer.sets)
    yield (
        f"It rests on {data.n:,} rows of {len(data.variables)} columns, and on "
        f"{counted(count, 'adjustment set')}, {record.evidence.origin}."
    )
    if count > 1:
        low, high = (
            set_label(s, _MOST_NAMES)
            for s in name_sets(answer.sets[answer.end_sets], data.variables)
        )
        yield (
            f"It is the union of the sets' intervals. {set_levels(record)} The lower "
            f"end comes from adjusting for {low}; the upper end from adjusting for "
            f"{high}."
        )
    elif answer.set_level > record.target.level + 1e-9:
        yield set_levels(record)
    if record.runs.screen and record.provenance.settings["adjustment"] == "parents":
        yield (
            "Each set holds the exposure's direct causes in one plausible graph. That "
            "is enough to remove confounding, so a column that affects only the "
            "outcome need not be in it."
        )
    yield from remarks(record)
    yield from handling(record)
    if record.overlap and not record.overlap.poor:
        yield f"Overlap (positivity): {record.overlap.sentence()}"
    if answer.naive:
        yield (
            "Taking one learned graph as known would give "
            f"{spans(answer.naive, record)}, which ignores doubt about the graph."
        )
    if answer.hints and answer.hints[0][2] < _WORTH_A_HINT * answer.length:
        variable, place, length = answer.hints[0]
        yield (
            f"It would help most to know whether {variable} comes before or after "
            f"{record.target.exposure}. If {place}, the interval's length would go "
            f"from {number(answer.length, record)} to about {number(length, record)}. "
            "The data do not say which is true."
        )


def set_levels(record: Record) -> str:
    level = f"A single set's interval is at {percent(record.answer.set_level)}"
    if "deficit" in record.answer.columns:
        level += " for the best fit, and narrower for a worse one"
    if record.answer.set_level > record.target.level + 1e-9:
        level += ", which leaves room for the chance that the true graph was missed"
    return f"{level}."


def handling(record: Record) -> Iterator[str]:
    """What was done about curves, censoring, gaps and the design."""
    data, survival = record.data, record.target.survival
    if data.splines:
        yield (
            "Natural cubic splines were used for "
            f"{set_label(data.splines, _MOST_NAMES)}."
        )
    if survival:
        yield (
            f"By {survival.at:g} there were {counted(survival.events, 'event')}, and "
            f"{survival.censored:,} of the rows had been censored. The outcome was "
            "analysed through pseudo-observations of the Kaplan-Meier curve."
        )
    if imputation := data.imputation:
        gaps = sorted(imputation.gaps, key=lambda entry: -entry[1])
        counts = set_label((f"{name}: {count:,}" for name, count in gaps), 6)
        how = (
            f"by chained equations with {imputation.iterations} iterations"
            if imputation.iterations
            else "beforehand"
        )
        yield (
            f"Missing values ({counts}) were imputed {imputation.imputations} times "
            f"{how}, and estimates were pooled by Rubin's rules. The share of "
            f"information missing is at most {imputation.missing_information:.0%} in "
            "any adjustment set."
        )
    if design := data.design:
        weights, clusters, strata = design.columns
        parts = [f"sampling weights ({weights})"] * (weights is not None)
        parts += [f"{design.clusters:,} clusters ({clusters})"] * (clusters is not None)
        parts += [f"{design.strata:,} strata ({strata})"] * (strata is not None)
        yield (
            f"The design has {' and '.join(parts)}. Standard errors are linearised, "
            f"with {design.df:,} degrees of freedom, and the effective sample size in "
            f"the search is about {design.effective_n:,.0f}."
        )


def order(record: Record, most: int | None = _MOST_NAMES) -> str:
    tiers = [f"[{set_label(names, most)}]" for names in phrases.tier_members(record)]
    knowledge = record.provenance.settings["knowledge"]
    extra = sum(len(knowledge[kind]) for kind in _STATEMENTS)
    more = (
        f" So {'is' if extra == 1 else 'are'} the {counted(extra, 'statement')} about "
        "single edges." * bool(extra)
    )
    if len(tiers) == 1:
        target = record.target
        return (
            f"{target.exposure} comes before {target.outcome}; no other order is "
            f"assumed.{more}"
        )
    return (
        f"This order in time is right: {', then '.join(tiers)}. Within brackets (a "
        f"tier), the order is taken as unknown.{more}"
    )


def assumptions(record: Record, most: int | None = _MOST_NAMES) -> list[str]:
    data, provenance = record.data, record.provenance
    units = "clusters" if data.design and data.design.columns[1] is not None else "rows"
    lines = [
        order(record, most),
        "Every common cause of the variables is among the columns.",
        f"There are no feedback loops, and the {units} are independent of each other.",
        *(
            line
            for part in (*provenance.method, provenance.estimator)
            for line in part.assumptions
        ),
    ]
    if data.splines:
        curved = (
            "The relations are additive, and close to linear where there is no spline."
        )
        lines = [curved if line == LINEARITY else line for line in lines]
    if data.imputation:
        lines.append(
            "Values are missing at random, given the values that were observed."
        )
    if record.target.survival:
        lines.append("Censoring is unrelated to the event and to the other columns.")
    return list(dict.fromkeys(lines))


def settings_line(record: Record) -> str:
    runs, provenance = record.runs, record.provenance
    parts = [f"Method: {provenance.method[0].name}"]
    parts += [f"c* = {runs.c_star:g}"] if runs.c_star else []
    parts += [f"{runs.engine} engine"] if runs.engine else []
    return (
        ", ".join(
            [
                *parts,
                f"{provenance.estimator.name} estimator",
                f"seed {provenance.seed}",
            ]
        )
        + "."
    )


def lesser_notes(record: Record, spelling: Spelling = as_arguments) -> list[str]:
    return [worded(finding, spelling) for finding in record.notes]


def warnings_of(record: Record, spelling: Spelling = as_arguments) -> list[str]:
    return [worded(finding, spelling) for finding in record.warnings]


def remarks(record: Record) -> Iterator[str]:
    """The method's own, and what tpc confirmed."""
    yield from record.evidence.remarks
    if record.confirmed:
        *others, last = map(str, record.confirmed)
        runs = f"runs {', '.join(others)} and {last}" if others else f"run {last}"
        yield (
            "The compiled (native) engine did the search. As a check, R's tpc repeated "
            f"{runs} (counted from 0), and confirmed the graphs."
        )


def wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text,
        80,
        initial_indent=indent,
        subsequent_indent=" " * len(indent),
        break_on_hyphens=False,
        break_long_words=False,
    )


def bullets(lines: Iterable[str]) -> str:
    return "\n".join(wrap(line, "- ") for line in lines)


def summary(
    record: Record,
    with_notes: bool = True,
    extra: Sequence[str] = (),
    spelling: Spelling = as_arguments,
) -> str:
    warnings = (
        wrap(f"WARNING. {warning}") for warning in warnings_of(record, spelling)
    )
    blocks = [
        "\n".join([headline(record), *warnings]),
        wrap(meaning(record)),
        bullets([*estimates(record), *extra]),
        "How the interval was made:\n" + bullets(basis(record)),
        "It assumes:\n" + bullets(assumptions(record)),
        settings_line(record),
    ]
    if with_notes and lesser_notes(record):
        blocks.append("Notes:\n" + bullets(lesser_notes(record)))
    return "\n\n".join(blocks)


def overview(
    records: Sequence[Record],
    with_notes: bool = True,
    spelling: Spelling = as_arguments,
) -> str:
    """The summary of several questions about one table."""
    first, lines = records[0], []
    labels = [phrases.question_label(record.target) for record in records]
    for label, record in zip(labels, records):
        estimate = number(record.answer.estimate, record)
        lines.append(
            f"{label:<{max(map(len, labels))}}  {estimate:>8}  "
            f"({spans(record.answer.intervals, record)})"
        )
        lines += [
            wrap(f"WARNING. {warning}", "    ")
            for warning in warnings_of(record, spelling)
        ]
    kinds = set_label(
        dict.fromkeys(phrases.measure(record.target) for record in records)
    )
    among = " among the exposed" * (first.target.among == "exposed")
    blocks = [
        f"Estimates ({kinds}{among}), with {100 * first.target.level:g}% confidence "
        "sets:",
        "\n".join(lines),
        wrap(
            "Where no two levels are named, the effect is that of one unit more. "
            f"{SEPARATE_QUESTIONS}"
        ),
        bullets(
            [
                f"They rest on {first.data.n:,} rows.",
                *remarks(first),
                *handling(first),
            ]
        ),
        "They assume:\n" + bullets(assumptions(first)),
        settings_line(first),
    ]
    notes = dict.fromkeys(note for record in records for note in lesser_notes(record))
    return "\n\n".join(
        blocks + ["Notes:\n" + bullets(notes)] * bool(with_notes and notes)
    )
