"""A result's pictures: a file for each kind, and their list in ``catalogue.py``.

matplotlib is an extra, so it is imported only once `canvas.new_figure` has found it.
"""
