"""One analysis from start to end.

    input ─► table ─► question ─► method ─► adjustment sets ─► estimator ─► union
          ─► checks ─► record

``plan.py`` goes as far as the question, and refuses whatever can be refused before the
search. ``run.py`` does the rest: start reading there.
"""
