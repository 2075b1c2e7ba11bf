"""The propensity π_a(W): the chance of level a of the exposure, given W."""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._numerics.least_squares import invert_information, with_constant
from pcbridge._numerics.logistic import fit_logistic, information, probabilities

SMALLEST_PROPENSITY = 1e-12  # only to keep a weight finite
# Weights balance the groups best without a penalty, so this only keeps a fit finite.
_NO_PENALTY = 1e-8
_TOLERANCE = 1e-8  # in log-likelihood; the last step leaves about the square of this

# A fit to very many rows starts from that to some of them, which spares most steps.
_ROWS_FOR_A_START = 20_000
_LEAST_STEP = 4

_LEAST_PROPENSITY = 0.01
_LEAST_PART_OF_SHARE = 0.2


def fit_propensities(
    covariates: Floats,
    codes: Ints,
    weights: Floats,
    *,
    train: Ints | slice = slice(None),
    ridge: float = _NO_PENALTY,
    tolerance: float = 0.0,
) -> Floats:
    """Rows × levels, by logistic regression on the rows in `train`.

    `codes` numbers each row's level from 0. With over two, the model is multinomial.
    """
    features = with_constant(covariates)
    step = len(codes[train]) // _ROWS_FOR_A_START
    is_large = step > _LEAST_STEP

    def fit(rows: Ints | slice, start: Floats | None = None) -> Floats:
        return fit_logistic(
            features=np.asfortranarray(features[rows]),
            codes=codes[rows],
            levels=int(codes.max()) + 1,
            weights=weights[rows],
            ridge=ridge,
            start=start,
            tolerance=max(tolerance, _TOLERANCE * (len(codes) if is_large else 1)),
        )

    start = fit(np.arange(len(codes))[train][::step]) if is_large else None
    coefficients = fit(train, start)
    chances = probabilities(features, coefficients)
    return chances.clip(SMALLEST_PROPENSITY, out=chances)


def least_propensity(share: float) -> float:
    """Below this, a chance of a level with this share of the rows is next to nothing.

    It is 0.01, or less for a rare level, so that rarity alone is not held against it.
    """
    return min(_LEAST_PROPENSITY, _LEAST_PART_OF_SHARE * share)


class PropensityScores:
    """The scores of a logistic model that was fitted to all the rows.

    Each level a has the linear predictor η_a = xᵀβ_a, where x are the `features`.
    """

    def __init__(
        self, features: Floats, propensities: Floats, codes: Ints, weights: Floats
    ) -> None:
        is_at_level = codes[:, None] == np.arange(propensities.shape[1])
        self._features = features
        self._weights = weights
        self._residuals = (is_at_level - propensities)[:, 1:]
        self._inverse = invert_information(information(features, propensities, weights))

    def influence(self, derivatives: Floats) -> Floats:
        """Each row's influence, through β, on the weighted mean of some terms.

        ``derivatives[row, a]`` is the derivative of the row's term by η_a. Row i has
        the influence

            sᵢᵀ H⁻¹ G,

        where sᵢ stacks the scores (1{Aᵢ = a} − π_a) xᵢ, H is the information matrix,
        and G stacks Σ w · derivative · x. Level 0 is the reference, and has no β.
        """
        gradient = (derivatives[:, 1:].T * self._weights) @ self._features
        direction = (self._inverse @ gradient.ravel()).reshape(gradient.shape)
        return (self._residuals * (self._features @ direction.T)).sum(axis=1)
