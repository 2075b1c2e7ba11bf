"""What every layer shares: types, limits, checks of arguments, and progress."""
