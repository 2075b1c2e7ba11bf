"""A result's views: its text, its tables, its pictures and its web page.

Each is made from a `Record` alone. A view that names an option takes a `Spelling`,
which writes it as the reader would type it: in Python, or in a shell.
"""
