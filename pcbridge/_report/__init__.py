"""A result's views: its text, its tables, its pictures and its web page."""
