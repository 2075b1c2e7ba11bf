"""Survey weights, clusters and strata, and the variances that they imply."""

from pcbridge._data.design.sampling import Sampling
from pcbridge._data.design.settings import Design, design_columns

__all__ = ["Design", "Sampling", "design_columns"]
