"""Type aliases that every layer shares. A docstring or a comment gives each shape."""

import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Name = str | int  # of a column
FilePath = str | os.PathLike[str]

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
# A set of variables is a row of flags, with one flag for each variable.
Flags = NDArray[np.bool_]
# A set of variables as a row of 64-bit words, with one bit for each variable.
BitSets = NDArray[np.int64]
# A graph's matrix, or a stack of them: [a, b] is 1 for a mark from a to b, 2 for a
# clash, and otherwise 0.
Marks = NDArray[np.int8]
# Only for what takes, or holds, arrays of several of those kinds.
Array = NDArray[Any]

Json: TypeAlias = "bool | int | float | str | list[Json] | dict[str, Json] | None"
