"""The estimands. Each says which quantities are wanted, and not how they are fitted."""
