"""Drawing one of several choices for each gap: a donor, or a level."""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Floats, Ints


def draw_in_proportion(weights: Floats, rng: np.random.Generator) -> Ints:
    """A column for each row, with chances in proportion to that row's weights."""
    cumulative = np.cumsum(weights, axis=1)
    points = rng.random(len(cumulative)) * cumulative[:, -1]
    return (cumulative[:, :-1] < points[:, None]).sum(axis=1)
