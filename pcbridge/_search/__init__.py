"""The tiered PC search: its draws, and the two engines that run it."""
