"""The noise that resamples the test statistics.

In each run, the test of i ⟂ j | S uses one draw from N(ẑ, 1): its statistic ẑ, plus
standard normal noise. Per-test noise is a function of (seed, run, {i, j}, S) alone.
Per-call noise comes from R's random number stream, a new value at each call.

tpc gets its per-test noise from `Draws.noise`. The native engine makes the same noise
from the same uniform numbers, in ``_kernels/decisions.py``.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from pcbridge._common.types import Floats, Ints
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._kernels.draws import fill_keys, fill_uniforms

_LARGEST_SEED_OF_R = 2**31 - 1
# set.seed fills the Mersenne Twister's state from the sequence x → 69069 x + 1.
_MULTIPLIER = 69069
_STEPS_SKIPPED = 51
_STATE_WORDS = 624


@dataclass(frozen=True)
class Draws:
    """Standard normal noise, cut at ± `cut`. A cut of 0 is no noise at all."""

    seed: int = 0
    per_call: bool = False
    cut: float = math.inf

    def __post_init__(self) -> None:
        if self.per_call and self.seed > _LARGEST_SEED_OF_R:
            raise InputError(
                f"Per-call draws follow R's set.seed, which takes seeds up to "
                f"{_LARGEST_SEED_OF_R}.",
                Remedy("Choose a smaller seed", seed=...),
            )

    def noise(self, keys: Ints, run: int) -> Floats:
        """The per-test noise of the tests with these keys."""
        uniforms = np.empty(len(keys))
        fill_uniforms(keys, self.seed, run, uniforms)
        tail = ndtr(-self.cut)
        return ndtri(tail + uniforms * (1 - 2 * tail))

    def stream(self) -> np.random.MT19937:
        """The Mersenne Twister as R's ``set.seed`` leaves it."""
        # After k steps, x is aᵏ · seed + (1 + a + … + aᵏ⁻¹), modulo 2³².
        multipliers = np.full(_STEPS_SKIPPED + _STATE_WORDS, _MULTIPLIER, np.uint32)
        powers = np.cumprod(multipliers, dtype=np.uint32)
        sums = np.cumsum(np.insert(powers[:-1], 0, 1), dtype=np.uint32)
        sequence = powers * np.uint32(self.seed) + sums
        twister = np.random.MT19937(0)
        twister.state = {
            "bit_generator": "MT19937",
            "state": {"key": sequence[_STEPS_SKIPPED:], "pos": _STATE_WORDS},
        }
        return twister


NO_NOISE = Draws(cut=0.0)


def keys_of(tests: Ints) -> Ints:
    """The key of each test, given as a row (i, j, |S|, S...)."""
    keys = np.empty(len(tests), np.int64)
    fill_keys(tests, keys)
    return keys
