"""The flags of the commands.

A flag that is not given is None, or empty, unless it is declared with a default.

Nothing here imports the library, so that ``--help`` is quick.
"""
