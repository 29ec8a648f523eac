"""Traps and interactions that change with time."""
