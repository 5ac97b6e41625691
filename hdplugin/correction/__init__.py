"""The correction methods, fitting them, their state, and the factor file."""
