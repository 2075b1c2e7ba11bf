"""A cheap sign that a test rejects independence, which settles most tests.

A draw z + Φ⁻¹(u) is within ±t only if z lies within t of −Φ⁻¹(u). The uniform numbers u
are cut into equal bins, and the band of a bin holds every z that any of its u would
accept. A statistic that is plainly outside its band needs no logarithm and no Φ; any
other is decided exactly. So no graph depends on the bands of single columns.

A band is held on a scale that is cheap to reach. For two single columns that is z·|z|.
For blocks of p and q columns it is the χ² on pq degrees of freedom with z's p-value.
There the statistic is first approximated by Bartlett's χ², with an allowance for its
error that is generous but not proved. The tests hold both paths to the same graphs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from pcbridge._common.types import Floats, Ints
from pcbridge._kernels.compiler import inlined
from pcbridge._kernels.draws import UNIFORM_BITS
from pcbridge._kernels.fisher import Association, fisher_precision

_BIN_BITS = 8  # So many leading bits of a uniform number are its bin.
_ROUNDING = 1e-3  # Each band is widened by this much, on the scale of z.

# Bartlett's χ² is trusted to this relative error, and only with so many rows.
_BARTLETT_ERROR = 0.03
_BARTLETT_ROWS = 30
_BARTLETT_ROWS_PER_COLUMN = 10

SINGLE_COLUMNS = 0  # the kind of band for Fisher's z
_LOW = 0
_HIGH = 1
_EMPTY = -1.0  # both limits of a band that no χ² can lie in


class Bands(NamedTuple):
    """The bands of one threshold and one distribution of the noise."""

    limits: Floats  # [kind, bin, _LOW or _HIGH]
    kinds: Ints  # [p, q] is the kind of band for blocks of p and q columns.


class Band(NamedTuple):
    """A statistic outside these limits rejects independence."""

    low: float
    high: float


def tabulate_bands(
    widths: Ints, threshold: float, cut: float, for_blocks: bool
) -> Bands:
    """The bands for variables of these widths, with noise that is cut at ± `cut`.

    Those for blocks take time to compute, and are left out unless `for_blocks`.
    """
    z_limits = _z_limits(threshold, cut)
    limits = [z_limits * np.abs(z_limits)]
    distinct = np.unique(widths)
    kinds = np.full((distinct[-1] + 1, distinct[-1] + 1), SINGLE_COLUMNS, np.int64)
    if for_blocks:
        df_of_pairs = np.outer(distinct, distinct)
        for df in np.unique(df_of_pairs[df_of_pairs > 1]):
            first, second = np.nonzero(df_of_pairs == df)
            kinds[distinct[first], distinct[second]] = len(limits)
            limits.append(_chi_square_limits(z_limits, df))
    return Bands(limits=np.array(limits), kinds=kinds)


def _z_limits(threshold: float, cut: float) -> Floats:
    """The lowest and the highest z that each bin may accept, of shape (bins, 2)."""
    tail = ndtr(-cut)
    bin_edges = np.linspace(0, 1, (1 << _BIN_BITS) + 1)
    noise = ndtri(tail + bin_edges * (1 - 2 * tail))
    reach = threshold + _ROUNDING
    return np.column_stack([-noise[1:] - reach, -noise[:-1] + reach])


def _chi_square_limits(z_limits: Floats, df: int) -> Floats:
    """The same limits for a χ² statistic, whose z is never negative."""
    p_values = 2 * ndtr(-z_limits.clip(0))
    limits = chdtri(df, p_values)
    limits[:, _LOW] *= 1 - _BARTLETT_ERROR
    limits[:, _HIGH] *= 1 + _BARTLETT_ERROR
    limits[z_limits[:, _HIGH] < 0] = _EMPTY
    return limits


@inlined
def band_of(bands: Bands, kind: int, u: int) -> Band:
    """The band of this kind for the uniform number u."""
    its_bin = u >> (UNIFORM_BITS - _BIN_BITS)
    return Band(
        low=bands.limits[kind, its_bin, _LOW], high=bands.limits[kind, its_bin, _HIGH]
    )


@inlined
def is_empty(band: Band, p: int, q: int) -> bool:
    """Whether a test between p and q columns rejects whatever the data say.

    The z of blocks is never negative, so noise above the threshold is enough.
    """
    return p * q > 1 and band.high < 0


@inlined
def outside_band(association: Association, efficiency: float, band: Band) -> bool:
    """True only if the association's statistic is outside the band."""
    value, free, p, q = association
    if p * q == 1:
        precision = fisher_precision(free, efficiency)
        return correlation_outside(value * abs(value), precision, band)
    if free < _BARTLETT_ROWS_PER_COLUMN * (p + q) + _BARTLETT_ROWS:
        return False
    # Bartlett's χ² is −(free − (p + q + 3) / 2) log Λ, and −log Λ lies between 1 − Λ
    # and (1 − Λ) / Λ. So χ² lies between `least` and `least` / Λ.
    least = (free - (p + q + 3) / 2) * efficiency * (1 - value)
    return (least > band.high) | (least < band.low * value)


@inlined
def correlation_outside(signed_square: float, precision: float, band: Band) -> bool:
    """True only if Fisher's z is outside the band, given r·|r| and 1 / var(atanh r).

    |atanh r| lies between |r| and |r| / (1 − r²), which brackets z·|z|.
    """
    near = precision * signed_square
    far = near / (1 - abs(signed_square)) ** 2
    above = (near > band.high) & (far > band.high)
    below = (near < band.low) & (far < band.low)
    return above | below
