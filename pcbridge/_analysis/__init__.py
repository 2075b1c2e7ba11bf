"""One analysis from start to end.

    request + data ─► study ─► models ─► structures ─► adjustment sets ─► fits
                   ─► union ─► checks ─► record

``plan.py`` goes as far as the models, and refuses whatever can be refused before the
search. ``run.py`` does the rest: start reading there.
"""
