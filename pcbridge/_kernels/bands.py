"""A cheap proof that a test rejects independence, which settles most tests.

A draw z + Φ⁻¹(u) is within ±t only if z lies in a narrow band that depends on u. The
bands are tabulated by the top bits of u. A statistic that is plainly outside its band
needs no logarithm and no Φ; any other is decided exactly. So no graph depends on them.
"""

from __future__ import annotations

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from pcbridge._common.types import Array
from pcbridge._kernels.compiler import inlined

_BITS = 8
_ROUNDING = 1e-3  # on the scale of z
_BARTLETT_ERROR = 0.03  # relative, where `outside_band` relies on that approximation


def tabulate_bands(
    widths: Array, threshold: float, cut: float, wanted: bool
) -> tuple[Array, Array]:
    """The bands, as [kind, bin, (low, high)], and the kind of each pair of widths.

    Kind 0, for two single columns, bounds z·|z|. The others bound a χ² statistic.
    """
    tail = ndtr(-cut)
    noise = ndtri(tail + np.linspace(0, 1, (1 << _BITS) + 1) * (1 - 2 * tail))
    reach = threshold + _ROUNDING
    z = np.column_stack([-noise[1:] - reach, -noise[:-1] + reach])
    widths = np.unique(widths)
    bands, kinds = [z * np.abs(z)], np.zeros((widths[-1] + 1,) * 2, np.int64)
    degrees = np.outer(widths, widths)
    for df in np.unique(degrees[(degrees > 1) & wanted]):
        kinds[np.ix_(widths, widths)] += len(bands) * (degrees == df)
        squares = chdtri(df, 2 * ndtr(-z.clip(0)))
        squares *= [1 - _BARTLETT_ERROR, 1 + _BARTLETT_ERROR]
        bands.append(np.where(z[:, 1:] < 0, -1.0, squares))
    return np.array(bands), kinds


@inlined
def band_of(bands: Array, kind: int, u: int) -> tuple[float, float]:
    return bands[kind, u >> (62 - _BITS), 0], bands[kind, u >> (62 - _BITS), 1]


@inlined
def correlation_outside(square: float, scale: float, low: float, high: float) -> bool:
    """`square` is r·|r|. |atanh r| lies between |r| and |r| / (1 − r²)."""
    near = scale * square
    far = near / (1 - abs(square)) ** 2
    return ((near > high) & (far > high)) | ((near < low) & (far < low))


@inlined
def outside_band(
    value: float, free: int, p: int, q: int, efficiency: float, low: float, high: float
) -> bool:
    """For a correlation or a Λ between p and q columns, with `free` rows left."""
    if p * q == 1:
        square = value * abs(value)
        return correlation_outside(square, (free - 3) * efficiency, low, high)
    if free < 10 * (p + q) + 30:
        return False
    # Bartlett's χ² is a multiple of −log Λ, which lies between 1 − Λ and (1 − Λ) / Λ.
    near = (free - (p + q + 3) / 2) * efficiency * (1 - value)
    return (near > high) | (near < low * value)
