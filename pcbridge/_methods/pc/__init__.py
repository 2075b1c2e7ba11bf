"""The tiered PC algorithm: its threshold, its two engines, and the screen."""
