"""The sources that a paper should cite for its analysis."""

from __future__ import annotations

from pcbridge._result import sensitivity
from pcbridge._result.record import Record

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


def references(record: Record) -> list[str]:
    """The sources of all that the text mentions, in alphabetical order."""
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
    if (sensitivity.e_value(record) or 1) > 1:
        sources.add(_VANDERWEELE_DING)
    return sorted(sources)
