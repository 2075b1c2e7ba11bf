"""The estimators. Each turns one adjustment set into an estimate and a standard error.

``linear.py`` is the paper's. ``gformula.py``, ``ipw.py`` and ``aipw.py`` each give two
mean outcomes with their influence values, and ``two_means.py`` turns those into an
effect and its standard error. ``pooling.py`` combines imputed tables.
"""
