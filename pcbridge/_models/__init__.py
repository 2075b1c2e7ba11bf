"""The check of the outcome's and the exposure's models, and the terms that mend them.

Start at ``check.py``.
"""
