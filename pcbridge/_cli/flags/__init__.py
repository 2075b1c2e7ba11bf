"""The flags of the commands. One that is not given is None, or empty.

Nothing here imports the library, so that ``--help`` is quick.
"""
