"""From influence values to a covariance and degrees of freedom, allowing for leverage.

A regression with the hat matrix H shrinks noise of unit variance to residuals whose
covariance is B = (I − H)(I − H)ᵀ. Let b = w a be the weighted representer, and let g be
a cluster, or without clusters a row. Its part b_gᵀ e_g of the estimate's error becomes

    q_gᵀ e_g,    HC3: q_g = b_g / (1 − h_g),    CR2: q_g = B_gg^(−1/2) b_g.

The variance is the sum of those parts' squares. Under CR2 it is unbiased for such
noise. It is a quadratic form in the noise, whose eigenvalues are those of the matrix
P_gh = q_gᵀ B_gh q_h. So Satterthwaite's degrees of freedom are

    df = (trace P)² / Σ P_gh².

They are near the number of clusters if those share the estimate evenly, and near 1 if
one of them carries it. No matrix of rows × rows is made, since B = I + U C Uᵀ for a U
with few columns.

HC3 is due to MacKinnon and White (1985), Journal of Econometrics 29, 305-325. CR2 and
the degrees of freedom are Bell and McCaffrey's (2002), Survey Methodology 28, 169-181.
For least squares they equal those of R's clubSandwich. The rest is pcbridge's own: the
direct part is corrected for the leverage of a mean, and strata are centred as in
`Sampling.covariance`.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pcbridge._common.choices import StandardErrors
from pcbridge._common.types import Floats, Ints
from pcbridge._data.table import Table
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._inference.influence import Influence, Residuals

_FULL_LEVERAGE = 0.99
_NO_VARIANCE = 1e-10  # an eigenvalue of B_gg, along which the fit is exact
_IN_THE_SPAN = 1e-12  # an eigenvalue of U_gᵀ U_g, beside the largest
_TINY = 1e-300
# In a large table with so many clusters to carry each column, CR2 is within 0.5% of
# the design's own errors, and P is all but diagonal. With fewer, that is measured.
_LARGE_TABLE = 20_000
_MANY_CLUSTERS = 500
_AMPLE_PER_COLUMN = 100


class Spread(NamedTuple):
    """Of some estimates."""

    covariance: Floats
    df: Floats  # of each; infinite where the errors do not say


def spread(influence: Influence, table: Table, errors: StandardErrors) -> Spread:
    if errors == "classical":
        unbounded = np.full(len(influence.values), np.inf)
        return Spread(covariance=table.covariance(influence.values), df=unbounded)
    parts = [_part(*pair, table) for pair in influence.representers()]
    df = _df_if_ample(parts, table)
    is_ample = df is not None
    if errors == "HC3":
        covariance = _hc3_covariance(influence, parts, table)
        adjusted = [] if is_ample else [_adjusted_as_in_hc3(part) for part in parts]
    elif is_ample:
        covariance = table.covariance(influence.values)
    else:
        adjusted = [_adjusted_as_in_cr2(part) for part in parts]
        covariance = _cr2_covariance(influence, adjusted, table)
    if df is None:
        df = (_satterthwaite(adjusted) * _share_left_by_strata(table)).clip(1)
    return Spread(covariance=covariance, df=df)


def ample_df(influence: Influence, table: Table) -> Floats | None:
    """The degrees of freedom, if the clusters are so many that leverage is slight."""
    parts = [_part(*pair, table) for pair in influence.representers()]
    return _df_if_ample(parts, table)


class _Part(NamedTuple):
    """One regression's, on the scale on which its noise has unit variance."""

    residuals: Residuals
    a: Floats  # estimates × its rows, on the residuals' own scale
    b: Floats  # the same shape; after an adjustment, q
    starts: Ints | None  # the first of its rows in each cluster, if there are clusters
    places: Ints  # of its clusters, or rows, among those of the table
    clusters: int  # of the table

    def by_cluster(self, values: Floats) -> Floats:
        """Sums along the last axis, from its rows to all the table's clusters."""
        if self.starts is not None:
            values = np.add.reduceat(values, self.starts, axis=-1)
        if len(self.places) == self.clusters:
            return values
        sums = np.zeros((*values.shape[:-1], self.clusters))
        sums[..., self.places] = values
        return sums


def _part(residuals: Residuals, a: Floats, table: Table) -> _Part:
    b = a * (table.row_weights[residuals.rows] * residuals.spreads)
    if table.clusters is None:
        rows = np.arange(table.n)[residuals.rows]
        return _Part(residuals, a=a, b=b, starts=None, places=rows, clusters=table.n)
    of_rows = table.clusters[residuals.rows]
    starts = np.flatnonzero(np.diff(of_rows, prepend=-1))
    clusters = int(table.clusters[-1]) + 1
    return _Part(
        residuals, a=a, b=b, starts=starts, places=of_rows[starts], clusters=clusters
    )


def _df_if_ample(parts: Sequence[_Part], table: Table) -> Floats | None:
    if table.n <= _LARGE_TABLE:
        return None
    shares = _shares(parts)
    df = _ratio(shares.sum(axis=1), np.einsum("ij,ij->i", shares, shares))
    columns = max(part.residuals.columns for part in parts)
    is_ample = df.min() > _AMPLE_PER_COLUMN * columns or (
        df.min() > _MANY_CLUSTERS and _plain_bias(parts, shares) < 1 / _AMPLE_PER_COLUMN
    )
    return df * _share_left_by_strata(table) if is_ample else None


def _plain_bias(parts: Sequence[_Part], shares: Floats) -> float:
    """The largest share by which an uncorrected variance is expected to fall short."""
    shortfalls = np.zeros(len(shares))
    for part in parts:
        u, c = _low_rank(part.residuals)
        for k, b in enumerate(part.b):
            z = part.by_cluster(u.T * b)
            shortfalls[k] -= np.einsum("ig,ig->", c @ z, z)
    return float((shortfalls / shares.sum(axis=1)).max())


def _shares(parts: Sequence[_Part]) -> Floats:
    """Estimates × clusters: the sums of squares of b, or of q."""
    return functools.reduce(np.add, (part.by_cluster(part.b**2) for part in parts))


def _ratio(trace: Floats, squares: Floats) -> Floats:
    """Infinite for an estimate that no residual moves."""
    return np.where(squares > 0, trace**2 / squares.clip(_TINY), np.inf)


def _share_left_by_strata(table: Table) -> float:
    if table.sampling is None:
        return 1.0
    return table.sampling.df / (len(table.sampling.cluster_starts) - 1)


def _hc3_covariance(
    influence: Influence, parts: Sequence[_Part], table: Table
) -> Floats:
    values = influence.values.copy()
    for part in parts:
        residuals = part.residuals
        gains = np.zeros(table.n)
        gains[residuals.rows] = _left_out(residuals) - residuals.values
        values += part.by_cluster(part.a) * gains
    return table.covariance(values)


def _left_out(residuals: Residuals) -> Floats:
    """e / (1 − h): what each residual would be in a fit without its row.

    A row that is alone in a category is fitted exactly, whatever its noise. Its error
    still reaches the predictions for that category, so it gets a typical residual.
    """
    is_known = residuals.leverages < _FULL_LEVERAGE
    if not is_known.any():
        raise InputError(
            "The outcome model has as many columns as rows, so its error is unknown.",
            Remedy(
                "Let the groups share most of one model",
                estimator="gformula",
                errors="HC3",
                interactions="propensity",
            ),
        )
    known = residuals.values[is_known] / (1 - residuals.leverages[is_known])
    left_out = np.full(len(is_known), np.sqrt(np.mean(known**2)))
    left_out[is_known] = known
    return left_out


class _Corrected(NamedTuple):
    part: _Part  # with q
    u: Floats  # its rows × columns
    c: Floats


def _low_rank(residuals: Residuals) -> tuple[Floats, Floats]:
    """U and C. With H = Q QᵀW, they follow from multiplying out B."""
    basis = residuals.basis
    identity = np.eye(basis.shape[1])
    if (residuals.weights == 1).all():
        return basis, -identity
    weighted = basis * residuals.weights[:, None]
    c = np.block([[weighted.T @ weighted, -identity], [-identity, 0 * identity]])
    return np.hstack([basis, weighted]), c


def _adjusted_as_in_hc3(part: _Part) -> _Corrected:
    """A row that is fitted exactly has no residual of its own to vary."""
    h = part.residuals.leverages
    q = part.b / np.where(h < _FULL_LEVERAGE, 1 - h, np.inf)
    return _Corrected(part._replace(b=q), *_low_rank(part.residuals))


def _adjusted_as_in_cr2(part: _Part) -> _Corrected:
    u, c = _low_rank(part.residuals)
    if part.starts is None:
        variances = 1 + np.einsum("ij,ij->i", u @ c, u)
        return _Corrected(part._replace(b=part.b * _inverse_root(variances)), u, c)
    b = part.b.T
    q = b.copy()
    sizes = np.diff(part.starts, append=len(u))
    for size in np.unique(sizes) if len(c) else ():
        members = part.starts[sizes == size, None] + np.arange(size)
        q[members] = _inverse_root_times(u[members], c, b[members])
    return _Corrected(part._replace(b=q.T), u, c)


def _inverse_root_times(u: Floats, c: Floats, b: Floats) -> Floats:
    """(I + U C Uᵀ)^(−1/2) b, for each of a stack of clusters of one size.

    A large cluster's matrix is the identity, but within the span of its U.
    """
    rows, columns = u.shape[1:]
    if rows <= columns:
        return _matrix_inverse_root(np.eye(rows) + u @ c @ _transposed(u)) @ b
    squares, axes = np.linalg.eigh(_transposed(u) @ u)
    squares[squares < _IN_THE_SPAN * squares[:, -1:]] = 0
    lengths = np.sqrt(squares)[:, None]
    in_span = axes * lengths
    to_span = axes * (lengths > 0) / lengths.clip(_TINY)
    identity = np.eye(columns)
    root = _matrix_inverse_root(identity + _transposed(in_span) @ c @ in_span)
    b_in_span = _transposed(to_span) @ (_transposed(u) @ b)
    return b + u @ (to_span @ ((root - identity) @ b_in_span))


def _transposed(stack: Floats) -> Floats:
    return stack.swapaxes(1, 2)


def _matrix_inverse_root(stack: Floats) -> Floats:
    variances, axes = np.linalg.eigh(stack)
    return (axes * _inverse_root(variances)[:, None]) @ _transposed(axes)


def _inverse_root(variances: Floats) -> Floats:
    return (variances > _NO_VARIANCE) / np.sqrt(variances.clip(_NO_VARIANCE))


def _cr2_covariance(
    influence: Influence, adjusted: Sequence[_Corrected], table: Table
) -> Floats:
    direct = influence.values.copy()
    of_residuals = []
    for part, _, _ in adjusted:
        residuals = part.residuals
        if residuals.find_basis is not None:
            direct[:, residuals.rows] -= part.a * residuals.values
            noise = residuals.values / residuals.spreads
            of_residuals.append(part.by_cluster(part.b * noise))
    totals = sum(of_residuals, _corrected_for_their_mean(direct, table))
    sampling = table.sampling
    if sampling is None or len(sampling.stratum_starts) == 1:
        return totals @ totals.T / table.n**2
    # The totals already make up for the one degree of freedom that a mean takes.
    return sampling.covariance_of_totals(totals) * (1 - 1 / sampling.sampled.sum())


def _corrected_for_their_mean(values: Floats, table: Table) -> Floats:
    """The clusters' weighted totals, with the variance that they had before centring.

    A total of the variance v, in a cluster with the share h of all weight, is left with
    v (1 − 2h) + h² Σ v.
    """
    weights = table.row_weights
    of_rows = np.vstack([weights / table.n, weights**2, values * weights])
    if table.sampling is not None and table.clusters is not None:
        of_rows = np.add.reduceat(of_rows, table.sampling.cluster_starts, axis=1)
    h, v, *totals = of_rows
    return totals * np.sqrt(v / (v * (1 - 2 * h) + h**2 * v.sum()))


def _satterthwaite(adjusted: Sequence[_Corrected]) -> Floats:
    """P = diag(s) + Zᵀ C Z, where s_g = q_gᵀ q_g and the columns of Z are U_gᵀ q_g."""
    c = block_diag(*(one.c for one in adjusted))
    shares = _shares([one.part for one in adjusted])
    trace = np.empty(len(shares))
    squares = np.empty(len(shares))
    for k, s in enumerate(shares):
        z = np.vstack([part.by_cluster(u.T * part.b[k]) for part, u, _ in adjusted])
        mixed = c @ z
        diagonal = np.einsum("ig,ig->g", mixed, z)
        product = mixed @ z.T
        trace[k] = s.sum() + diagonal.sum()
        squares[k] = s @ (s + 2 * diagonal) + np.einsum("ij,ji->", product, product)
    return _ratio(trace, squares)
