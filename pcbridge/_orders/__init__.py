"""The scores of causal orders within the exposure's tier."""
