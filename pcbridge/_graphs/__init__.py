"""The one graph type, and what can be asked of a graph."""
