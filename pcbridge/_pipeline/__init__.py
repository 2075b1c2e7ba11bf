"""One analysis from start to end. Start reading at ``run.py``."""
