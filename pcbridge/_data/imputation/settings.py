"""The settings of multiple imputation."""

from __future__ import annotations

from dataclasses import dataclass

from pcbridge._common.arguments import check_whole

FEWEST_IMPUTATIONS = 2  # that give a variance between the tables
_MOST_IMPUTATIONS = 1000


@dataclass(frozen=True)
class Impute:
    """Multiple imputation by chained equations, which keeps incomplete rows.

    It assumes that values are missing at random: given the values that were observed,
    whether a cell is missing does not depend on what it would have held.

    Parameters
    ----------
    imputations
        The number of completed tables.
    iterations
        The number of passes over the incomplete columns, for each table. An imputation
        that must hold curves or interactions makes at least 3, or 5 if the exposure has
        gaps.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> data.loc[:49, "X1"] = None
    >>> result = pb.estimate_effect(
    ...     data, "X2", "X4", method=pb.Orders(), missing=pb.Impute(5), seed=1
    ... )
    >>> result.n, result.imputation.gaps
    (500, (('X1', 50),))
    """

    imputations: int = 20
    iterations: int = 10

    def __post_init__(self) -> None:
        check_whole(
            "imputations", self.imputations, FEWEST_IMPUTATIONS, _MOST_IMPUTATIONS
        )
        check_whole("iterations", self.iterations, 1)
