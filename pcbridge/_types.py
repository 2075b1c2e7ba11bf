"""Type aliases that every layer shares."""

from typing import Any, Union

from numpy.typing import NDArray

Array = NDArray[Any]
Name = Union[str, int]
