"""Multiple imputation: done here, or done elsewhere and passed in."""
