"""Files: the ones that users bring, and safe writing."""
