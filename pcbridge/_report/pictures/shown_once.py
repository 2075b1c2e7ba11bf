"""matplotlib's figure, made to appear once in a notebook. It needs the plot extra."""

from __future__ import annotations

import matplotlib
from matplotlib import figure, pyplot


class Figure(figure.Figure):
    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        """A notebook shows a cell's value, and then every figure that pyplot holds."""
        if "inline" in matplotlib.get_backend():
            pyplot.close(self)
        return {}
