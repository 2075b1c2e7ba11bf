"""A result in plain words, for the terminal, the notebook and the report alike."""
