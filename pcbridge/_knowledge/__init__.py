"""What the user knows of the order: tiers and constraints."""
