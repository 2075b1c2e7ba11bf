"""The result: its numbers, its words, its pictures and its file."""
