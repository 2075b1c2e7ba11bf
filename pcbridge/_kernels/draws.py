"""The counter-based noise: a uniform number for each (seed, run, {i, j}, S).

A test's key is the sum, modulo 2⁶⁴, of one code for each end and one for each member
of S. Uniform numbers are integers below ``ONE``. ``r_scripts/reference_noise.R``
holds the same function; a change here changes every seeded result.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Array
from pcbridge._kernels.compiler import helper, kernel

ONE = 1 << 62

_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_GOLDEN = 0x9E3779B97F4A7C15 - (1 << 64)


@helper
def mix(word: int) -> int:
    """SplitMix64's finaliser: each input bit changes half the output bits."""
    x = np.uint64(word)
    x = (x ^ (x >> np.uint64(30))) * _FIRST
    x = (x ^ (x >> np.uint64(27))) * _SECOND
    return np.int64(x ^ (x >> np.uint64(31)))  # type: ignore[return-value]


@helper
def code(number: int) -> int:
    return mix((number + 1) * _GOLDEN)


@helper
def end_code(variable: int) -> int:
    return code(2 * variable)


@helper
def member_code(variable: int) -> int:
    return code(2 * variable + 1)


@helper
def run_code(seed: int, run: int) -> int:
    return mix(mix(code(seed)) + (run + 1) * _GOLDEN)


@helper
def uniform(key: int, run: int) -> int:
    """The uniform number of the test with this key, in the run with this code."""
    return mix(key ^ run) & (ONE - 1)


@kernel
def fill_keys(tests: Array, keys: Array) -> None:
    """Rows of `tests` are (i, j, |S|, S...)."""
    for row in range(len(tests)):
        key = end_code(tests[row, 0]) + end_code(tests[row, 1])
        for position in range(tests[row, 2]):
            key += member_code(tests[row, 3 + position])
        keys[row] = key


@kernel
def fill_uniforms(keys: Array, seed: int, run: int, out: Array) -> None:
    this_run = run_code(seed, run)
    for row in range(len(keys)):
        out[row] = uniform(keys[row], this_run) / ONE
