"""One analysis three times: through tpc, natively, and in R alone."""
