"""A paragraph for the methods section of a paper, and its references."""

from __future__ import annotations

from collections.abc import Iterator

from pcbridge._report.text import answer, assumptions, basis, effect
from pcbridge._report.text.data_handling import data_handling
from pcbridge._report.text.hidden_confounding import partial_r2
from pcbridge._report.text.phrases import kind_of_answer, number, set_label, spans
from pcbridge._result import sensitivity
from pcbridge._result.record import Provenance, Record

_BARNARD_RUBIN = (
    "Barnard J, Rubin DB (1999). Small-sample degrees of freedom with multiple "
    "imputation. Biometrika 86, 948-955."
)
_ANDERSEN_POHAR_PERME = (
    "Andersen PK, Pohar Perme M (2010). Pseudo-observations in survival analysis. "
    "Statistical Methods in Medical Research 19, 71-99."
)
_ROBINS_ROTNITZKY = (
    "Robins JM, Rotnitzky A (1992). Recovery of information and adjustment for "
    "dependent censoring using surrogate markers. In AIDS Epidemiology, 297-331. "
    "Birkhäuser."
)
_BINDER = (
    "Binder DA (1983). On the variances of asymptotically normal estimators from "
    "complex surveys. International Statistical Review 51, 279-292."
)
_CINELLI_HAZLETT = (
    "Cinelli C, Hazlett C (2020). Making sense of sensitivity: extending omitted "
    "variable bias. Journal of the Royal Statistical Society B 82, 39-67."
)
_VANDERWEELE_DING = (
    "VanderWeele TJ, Ding P (2017). Sensitivity analysis in observational research: "
    "introducing the E-value. Annals of Internal Medicine 167, 268-274."
)
# The software that is named if it was used, by its key among the versions.
_SOFTWARE = {
    "python": "Python",
    "R": "R",
    "tpc": "tpc",
    "pcalg": "pcalg",
    "scikit-learn": "scikit-learn",
}


def paragraph(record: Record) -> str:
    sentences = [
        _question(record),
        *_tiers(record),
        *data_handling(record),
        *_search(record),
        *_estimation(record),
        *_results(record),
        *_checks(record),
        _assumptions(record),
        _software(record.provenance),
    ]
    return " ".join(sentences)


def _question(record: Record) -> str:
    target = record.target
    if target.contrast:
        cause = f"changing {target.exposure} {effect.change(target)}"
    else:
        cause = f"a one-unit rise in {target.exposure}"
    article = "an" if target.scale == "odds-ratio" else "a"
    measure = f"{article} {effect.measure(target)}"
    if target.among == "exposed":
        measure += " among the exposed"
    return (
        f"We estimated the total effect of {cause} on {effect.quantity(target)}, as "
        f"{measure}, from {record.data.n:,} observations of "
        f"{len(record.data.variables)} variables."
    )


def _tiers(record: Record) -> Iterator[str]:
    tiers = assumptions.tier_members(record.data)
    if len(tiers) > 1:
        listing = "; ".join(
            f"({tier}) {set_label(names)}" for tier, names in enumerate(tiers, start=1)
        )
        yield (
            f"The variables were ordered in {len(tiers)} tiers, none of which can "
            f"affect an earlier one: {listing}."
        )


def _search(record: Record) -> Iterator[str]:
    for description in record.provenance.method:
        yield description.text
    if record.data.categorical:
        names = set_label(record.data.categorical)
        yield f"Categorical variables ({names}) entered as blocks of indicators."
    yield f"This gave {basis.sets_and_origin(record)}."


def _estimation(record: Record) -> Iterator[str]:
    yield record.provenance.estimator.text
    if len(record.answer.sets) > 1:
        yield "We report the union of the sets' intervals."
        yield basis.level_of_a_set(record)


def _results(record: Record) -> Iterator[str]:
    source = answer.source_of_estimate(record, most_names=None)
    best = f"{number(record.answer.estimate, record)}, {source}"
    if answer.sets_disagree(record):
        spread = answer.estimate_or_range(record)
        yield f"The sets' estimates ran from {spread}. Among them was {best}."
    else:
        yield f"The estimate was {best}."

    sentence = f"The {kind_of_answer(record)}"
    if len(record.answer.sets) > 1:
        sentence += ", over all sets,"
    sentence += f" was {spans(record.answer.intervals, record)}"
    if crude := answer.crude_estimate(record):
        sentence += f"; the crude estimate was {crude}"
    yield f"{sentence}."


def _checks(record: Record) -> Iterator[str]:
    """Hidden confounding, if the interval excludes no effect; and poor overlap."""
    if robustness_value := sensitivity.robustness_value(record):
        yield (
            "For the interval to include no effect, an unmeasured confounder would "
            f"have to explain {partial_r2(robustness_value)} of the residual variance "
            "of both the exposure and the outcome (the robustness value; Cinelli and "
            "Hazlett 2020)."
        )
    if e_value := _e_value_above_one(record):
        yield (
            "For the interval to include no effect, an unmeasured confounder would "
            f"need risk ratios of {e_value:.2f} with both the exposure and the outcome "
            "(the E-value; VanderWeele and Ding 2017)."
        )
    if record.overlap and record.overlap.poor:
        yield f"Overlap was poor: {record.overlap.sentence()}"


def _e_value_above_one(record: Record) -> float | None:
    e_value = sensitivity.e_value(record)
    if e_value is not None and e_value > 1:
        return e_value
    return None


def _assumptions(record: Record) -> str:
    clauses = map(_as_clause, assumptions.besides_the_order(record))
    return (
        "Besides the order of the variables, the analysis assumes that "
        f"{'; that '.join(clauses)}."
    )


def _as_clause(sentence: str) -> str:
    """Without its capital and its full stop."""
    return sentence[0].lower() + sentence[1:-1]


def _software(provenance: Provenance) -> str:
    versions = provenance.versions
    others = ", ".join(
        f"{name} {versions[key]}" for key, name in _SOFTWARE.items() if key in versions
    )
    return (
        f"We used pcbridge {versions['pcbridge']} ({others}) with seed "
        f"{provenance.seed}."
    )


def references(record: Record) -> list[str]:
    """The sources of all that the paragraph mentions, in alphabetical order."""
    parts = (*record.provenance.method, record.provenance.estimator)
    sources = {source for part in parts for source in part.references}
    if record.data.imputation:
        sources.add(_BARNARD_RUBIN)
    if record.target.survival:
        sources.add(_ANDERSEN_POHAR_PERME)
        if record.target.survival.censoring == "modelled":
            sources.add(_ROBINS_ROTNITZKY)
    if record.data.design:
        sources.add(_BINDER)
    if sensitivity.robustness_value(record):
        sources.add(_CINELLI_HAZLETT)
    if _e_value_above_one(record):
        sources.add(_VANDERWEELE_DING)
    return sorted(sources)
