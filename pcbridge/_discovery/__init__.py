"""The methods. Each says which adjustment sets are plausible.

``resample.py`` is the paper's. It, ``naive.py`` and ``bootstrap.py`` run the PC
algorithm, which is in ``pc/``.
"""
