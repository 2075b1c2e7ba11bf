"""Smooth terms that fill in what steps and bends leave of a surface.

Steps and bends follow a smooth surface only roughly. What they leave is spread too
thinly for any one test to see, and yet it biases the estimate. So variables that needed
many terms also get an even grid of bumps, untested. That is undersmoothing: it costs
some degrees of freedom, and removes most of the bias.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pcbridge._common.types import Floats
from pcbridge._data.terms import Bump, Term, ValuesOf

_GROWTH = 0.43  # a surface in n rows gets n to this power
_GROWTH_OF_A_CURVE = 0.3
_ROWS_FOR_CENTRES = 1000
_CENTRAL_SHARE = 0.98  # of the rows, among which the centres lie
_WIDTH_OVER_SPACING = 1.2


def grid_of_bumps(parts: Sequence[Term], of: ValuesOf, most: int) -> list[Term]:
    """Each centre is the row that is farthest from all the centres before it."""
    points: Floats = np.transpose([part.values(of) for part in parts])
    growth = _GROWTH if len(parts) > 1 else _GROWTH_OF_A_CURVE
    count = min(most, round(len(points) ** growth))
    points = points[:: 1 + len(points) // _ROWS_FOR_CENTRES]
    radii = np.linalg.norm(points, axis=1)
    points = points[radii <= np.quantile(radii, _CENTRAL_SHARE)]

    centres = []
    distances = np.full(len(points), np.inf)
    centre = points[np.linalg.norm(points, axis=1).argmin()]
    spacing = 1.0
    for _ in range(count):
        centres.append(tuple(centre.tolist()))
        distances = np.minimum(distances, np.linalg.norm(points - centre, axis=1))
        if distances.max() == 0:
            break
        spacing = float(distances.max())
        centre = points[distances.argmax()]
    width = _WIDTH_OVER_SPACING * spacing
    return [Bump(parts=tuple(parts), centre=one, width=width) for one in centres]
