"""Numerical methods that know nothing of causes."""
