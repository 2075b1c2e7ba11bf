"""The checks of the data, of the question and of the answer. Each ends in findings."""
