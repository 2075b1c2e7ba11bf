"""How test statistics are resampled."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from pcbridge._common.types import Array
from pcbridge._errors import InputError
from pcbridge._kernels.draws import fill_keys, fill_uniforms

_R_SEED_LIMIT = 2**31 - 1


@dataclass(frozen=True)
class Draws:
    """Standard normal noise, cut at ± `cut`. A cut of 0 is no noise at all."""

    seed: int = 0
    per_call: bool = False
    cut: float = math.inf

    def __post_init__(self) -> None:
        if self.per_call and self.seed > _R_SEED_LIMIT:
            raise InputError(
                f"Per-call draws follow R's set.seed, which takes seeds up to "
                f"{_R_SEED_LIMIT}. Choose a smaller seed."
            )

    def noise(self, keys: Array, run: int) -> Array:
        """The per-test noise of the tests with these keys."""
        uniforms = np.empty(len(keys))
        fill_uniforms(keys, self.seed, run, uniforms)
        tail = ndtr(-self.cut)
        return ndtri(tail + uniforms * (1 - 2 * tail))

    def stream(self) -> np.random.MT19937:
        """The Mersenne Twister as R's ``set.seed`` leaves it.

        R fills the state from the sequence x → 69069 x + 1, after 51 steps.
        """
        steps = np.cumprod(np.full(675, 69069, np.uint32), dtype=np.uint32)
        sums = np.cumsum(np.insert(steps[:-1], 0, 1), dtype=np.uint32)
        state = (steps * np.uint32(self.seed) + sums)[51:]
        twister = np.random.MT19937(0)
        twister.state = {
            "bit_generator": "MT19937",
            "state": {"key": state, "pos": 624},
        }
        return twister


NO_NOISE = Draws(cut=0.0)


def keys_of(tests: Array) -> Array:
    """The key of each row (i, j, |S|, S...)."""
    keys = np.empty(len(tests), np.int64)
    fill_keys(tests, keys)
    return keys
