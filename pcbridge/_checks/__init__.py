"""Checks of an answer against the rows: overlap, small groups and curvature."""
