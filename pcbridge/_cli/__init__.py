"""The command line. Its commands import the rest only when they run."""
