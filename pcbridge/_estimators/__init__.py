"""The estimators. Each turns an adjustment set into estimates and their covariance.

``linear.py`` is the paper's. It, ``gformula.py``, ``ipw.py`` and ``aipw.py`` each give
mean outcomes with their influence values, and ``means.py`` turns those into the
estimand's quantities.
"""
