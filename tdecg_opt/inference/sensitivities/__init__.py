"""Slopes from simulations or from a surface, and what a measurement would tell."""
