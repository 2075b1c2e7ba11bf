"""The Orders method, and its two searches of causal orders."""
