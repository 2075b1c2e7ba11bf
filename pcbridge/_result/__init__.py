"""The record of an analysis, its file, and its sensitivity to hidden confounding."""
