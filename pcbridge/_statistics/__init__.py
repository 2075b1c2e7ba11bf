"""Test statistics that are standard normal under conditional independence."""
