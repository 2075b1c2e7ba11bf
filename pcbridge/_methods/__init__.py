"""Methods: each says which adjustment sets are plausible, and at what cost."""
