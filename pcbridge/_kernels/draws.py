"""The noise of resampling: a uniform number for each (seed, run, {i, j}, S).

The number is a hash of those four, not the next of a stream. So it is the same in
whatever order, and on whatever thread, the tests are made.

A test's key is the sum, modulo 2⁶⁴, of one code for each end and one for each member
of S, so a search updates it by one addition as S changes. A uniform number u is held as
the integer u · ``ONE``. ``r_scripts/reference_noise.R`` holds the same function; a
change here changes every seeded result.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.types import Floats, Ints
from pcbridge._kernels.addresses import call_for_word
from pcbridge._kernels.compiler import helper, kernel
from pcbridge._kernels.hypotheses import END_I, END_J, MEMBERS, SET_SIZE

UNIFORM_BITS = 62
ONE = 1 << UNIFORM_BITS

# The constants of the generator SplitMix64. Its increment is held as a signed word.
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
_INCREMENT = 0x9E3779B97F4A7C15 - (1 << 64)

_TWISTER_BITS = 32  # in one output of the Mersenne Twister
_LEADING_BITS = 27  # those that R keeps of the first output, for a normal deviate


@kernel
def fill_keys(tests: Ints, keys: Ints) -> None:
    """Fill `keys` with the key of each row (i, j, |S|, S...) of `tests`."""
    for row in range(len(tests)):
        key = pair_key(tests[row, END_I], tests[row, END_J])
        for place in range(tests[row, SET_SIZE]):
            key += member_code(tests[row, MEMBERS + place])
        keys[row] = key


@kernel
def fill_uniforms(keys: Ints, seed: int, run: int, out: Floats) -> None:
    """Fill `out` with the uniform number in [0, 1) of each key, in this run."""
    run_code = code_of_run(seed, run)
    for row in range(len(keys)):
        out[row] = uniform(keys[row], run_code) / ONE


@helper
def uniform(key: int, run_code: int) -> int:
    """The uniform number of the test with this key, in the run with this code."""
    return _mix(key ^ run_code) & (ONE - 1)


@helper
def next_uniform(stream: int, stream_state: int) -> int:
    """For per-call draws: the uniform number that R's next ``rnorm`` would invert.

    `stream` is the address of a C function that gives the next two outputs of the
    Mersenne Twister at `stream_state`, as one word. R joins the leading bits of the
    first output to all of the second.
    """
    both = call_for_word(stream, stream_state)
    first = (both >> (2 * _TWISTER_BITS - _LEADING_BITS)) & ((1 << _LEADING_BITS) - 1)
    second = both & ((1 << _TWISTER_BITS) - 1)
    joined = (first << _TWISTER_BITS) | second
    return joined << (UNIFORM_BITS - _LEADING_BITS - _TWISTER_BITS)


@helper
def pair_key(i: int, j: int) -> int:
    """The key of the test of i ⟂ j given nothing. Ends take the even codes."""
    return _code(2 * i) + _code(2 * j)


@helper
def member_code(variable: int) -> int:
    """What a variable adds to a key as a member of S. Members take the odd codes."""
    return _code(2 * variable + 1)


@helper
def code_of_run(seed: int, run: int) -> int:
    """What sets the uniform numbers of this run apart from those of any other."""
    return _mix(_mix(_code(seed)) + (run + 1) * _INCREMENT)


@helper
def _code(number: int) -> int:
    """The output of SplitMix64 with this number, when it starts from the state 0."""
    return _mix((number + 1) * _INCREMENT)


@helper
def _mix(word: int) -> int:
    """SplitMix64's finaliser: each input bit changes half the output bits."""
    x = np.uint64(word)
    x = (x ^ (x >> np.uint64(30))) * _FIRST_MULTIPLIER
    x = (x ^ (x >> np.uint64(27))) * _SECOND_MULTIPLIER
    # Compiled code has one type for int and np.int64, and cannot call typing.cast.
    return np.int64(x ^ (x >> np.uint64(31)))  # type: ignore[return-value]
