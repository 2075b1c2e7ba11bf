"""What pcbridge has to tell the user, and its wording for Python and for the shell."""
