"""A state, and what its shots show."""
