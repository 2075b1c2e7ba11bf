"""Multiple imputation: done here (start at ``chained.py``), or done elsewhere."""
