"""From what the user brings to a checked table of numbers."""
