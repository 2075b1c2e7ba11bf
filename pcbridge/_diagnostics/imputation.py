"""Whether there were enough imputations."""

from __future__ import annotations

import math

from pcbridge._findings.finding import Findings, Remedy, note

# An estimate's Monte Carlo variance, as a share of its whole variance, is the fraction
# of missing information over the number of imputations. White, Royston and Wood (2011),
# Statistics in Medicine 30, 377-399, advise keeping that below this.
_TOLERABLE_NOISE = 0.01
_ROUNDED_TO = 5


def check_imputations(imputations: int, missing_information: float) -> Findings:
    """`missing_information` is the larger fraction at the interval's two ends."""
    if missing_information / imputations <= _TOLERABLE_NOISE:
        return ()
    needed = _ROUNDED_TO * math.ceil(
        missing_information / _TOLERABLE_NOISE / _ROUNDED_TO
    )
    return (
        note(
            f"At the interval's ends, {missing_information:.0%} of the information is "
            f"missing. With {imputations} imputations the result will vary with the "
            "seed.",
            Remedy(f"About {needed} imputations are needed", imputations=needed),
        ),
    )
