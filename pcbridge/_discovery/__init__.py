"""The methods. Each finds the plausible structures, and their adjustment sets.

``resample.py`` is the paper's. It, ``naive.py`` and ``bootstrap.py`` run the PC
algorithm, which is in ``pc/``.
"""
