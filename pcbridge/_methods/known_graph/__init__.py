"""The method for a graph that is given."""
