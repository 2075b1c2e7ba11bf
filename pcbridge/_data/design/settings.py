"""The design as the user states it: by the names of its columns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import get_args

import numpy as np

from pcbridge._common.arguments import check_choice
from pcbridge._common.choices import LonelyRule
from pcbridge._common.types import Name
from pcbridge._errors import InputError


@dataclass(frozen=True)
class Design:
    """The columns that say how the rows were sampled. They are not used as variables.

    Standard errors are linearised, as in R's survey package, with clusters taken to be
    drawn with replacement. Intervals use t quantiles on the number of clusters less
    the number of strata.

    Parameters
    ----------
    weights
        Sampling weights: inverse chances of being sampled. Their scale does not
        matter, so they cannot be counts of identical rows.
    clusters
        Labels of the primary sampling units, such as schools. The same label in two
        strata means two clusters.
    strata
        Labels of the strata.
    lonely
        For a stratum with a single cluster: an ``"error"``, or ``"adjust"``, which
        measures that cluster from the grand mean, as R's survey package does.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> data["school"] = data.index // 10
    >>> result = pb.estimate_effect(
    ...     data, "X2", "X4", method=pb.Orders(), design=pb.Design(clusters="school")
    ... )
    >>> result.design.clusters, result.variables
    (50, ('X1', 'X2', 'X3', 'X4'))
    """

    weights: Name | None = None
    clusters: Name | None = None
    strata: Name | None = None
    lonely: LonelyRule = "error"

    @property
    def roles(self) -> dict[str, Name | None]:
        return {
            "weights": self.weights,
            "clusters": self.clusters,
            "strata": self.strata,
        }

    def __post_init__(self) -> None:
        check_choice("lonely", self.lonely, get_args(LonelyRule))
        for role, name in self.roles.items():
            if not (name is None or isinstance(name, str | int | np.integer)):
                raise InputError(
                    f"The design's {role} must be the name of a column of the data, "
                    f"not a {type(name).__name__}."
                )


def design_columns(design: Design | None) -> list[Name]:
    """The columns that the design names, if there is one."""
    if design is None:
        return []
    return [name for name in design.roles.values() if name is not None]
