"""A paragraph for the methods section of a paper, and its references."""

from __future__ import annotations

from collections.abc import Iterator

from pcbridge._report import phrases, wording
from pcbridge._report.phrases import counted, number, set_label, spans
from pcbridge._result import sensitivity
from pcbridge._result.record import Record

_RUBIN = (
    "Barnard J, Rubin DB (1999). Small-sample degrees of freedom with multiple "
    "imputation. Biometrika 86, 948-955."
)
_PSEUDO = (
    "Andersen PK, Pohar Perme M (2010). Pseudo-observations in survival analysis. "
    "Statistical Methods in Medical Research 19, 71-99."
)
_LINEARISED = (
    "Binder DA (1983). On the variances of asymptotically normal estimators from "
    "complex surveys. International Statistical Review 51, 279-292."
)
_BOUNDS = (
    "Cinelli C, Hazlett C (2020). Making sense of sensitivity: extending omitted "
    "variable bias. Journal of the Royal Statistical Society B 82, 39-67."
)
_E_VALUE = (
    "VanderWeele TJ, Ding P (2017). Sensitivity analysis in observational research: "
    "introducing the E-value. Annals of Internal Medicine 167, 268-274."
)


def paragraph(record: Record) -> str:
    return " ".join(_sentences(record))


def _sentences(record: Record) -> Iterator[str]:
    target, data, answer, provenance = (
        record.target,
        record.data,
        record.answer,
        record.provenance,
    )
    cause = (
        f"changing {target.exposure} {phrases.change(target)}"
        if target.contrast
        else f"a one-unit rise in {target.exposure}"
    )
    among = " among the exposed" * (target.among == "exposed")
    article = "an" if target.scale == "odds-ratio" else "a"
    yield (
        f"We estimated the total effect of {cause} on {phrases.quantity(target)}, as "
        f"{article} {phrases.measure(target)}{among}, from {data.n:,} observations of "
        f"{len(data.variables)} variables."
    )
    tiers = phrases.tier_members(record)
    if len(tiers) > 1:
        listing = "; ".join(
            f"({k}) {set_label(names)}" for k, names in enumerate(tiers, 1)
        )
        yield (
            f"The variables were ordered in {len(tiers)} tiers, none of which can "
            f"affect an earlier one: {listing}."
        )
    yield from wording.handling(record)
    yield from (description.text for description in provenance.method)
    if data.categorical:
        yield (
            f"Categorical variables ({set_label(data.categorical)}) entered as blocks "
            "of indicators."
        )
    yield (
        f"This gave {counted(len(answer.sets), 'adjustment set')}, "
        f"{record.evidence.origin}."
    )
    yield provenance.estimator.text
    if len(answer.sets) > 1:
        yield (
            f"We report the union of the sets' intervals. {wording.set_levels(record)}"
        )
    yield (
        f"The estimate was {number(answer.estimate, record)}, "
        f"{wording.source_of_estimate(record, None)}."
    )
    result = (
        f"The {phrases.kind_of_answer(record)}"
        f"{', over all sets,' * (len(answer.sets) > 1)} was "
        f"{spans(answer.intervals, record)}"
    )
    if answer.crude is not None:
        point, low, high = answer.crude
        result += (
            f"; the crude estimate was {number(point, record)} "
            f"({spans(((low, high),), record)})"
        )
    yield f"{result}."
    if robustness := sensitivity.robustness_value(record):
        yield (
            "For the interval to include no effect, an unmeasured confounder would "
            f"have to explain {100 * robustness:.2g}% of the residual variance of both "
            "the exposure and the outcome (the robustness value; Cinelli and Hazlett "
            "2020)."
        )
    if (e_value := sensitivity.e_value(record) or 1) > 1:
        yield (
            "For the interval to include no effect, an unmeasured confounder would "
            f"need risk ratios of {e_value:.2f} with both the exposure and the outcome "
            "(the E-value; VanderWeele and Ding 2017)."
        )
    if record.overlap and record.overlap.poor:
        yield f"Overlap was poor: {record.overlap.sentence()}"
    assumed = [line[0].lower() + line[1:-1] for line in wording.assumptions(record)[1:]]
    yield (
        "Besides the order of the variables, the analysis assumes that "
        f"{'; that '.join(assumed)}."
    )
    shown = [
        name
        for name in ("python", "R", "tpc", "pcalg", "scikit-learn")
        if name in provenance.versions
    ]
    software = ", ".join(
        f"{name.replace('python', 'Python')} {provenance.versions[name]}"
        for name in shown
    )
    yield (
        f"We used pcbridge {provenance.versions['pcbridge']} ({software}) with seed "
        f"{provenance.seed}."
    )


def references(record: Record) -> list[str]:
    provenance = record.provenance
    own = [
        r
        for part in (*provenance.method, provenance.estimator)
        for r in part.references
    ]
    used = {
        _RUBIN: record.data.imputation,
        _PSEUDO: record.target.survival,
        _LINEARISED: record.data.design,
        _BOUNDS: sensitivity.robustness_value(record),
        _E_VALUE: (sensitivity.e_value(record) or 1) > 1,
    }
    return sorted({*own, *(source for source, applies in used.items() if applies)})
