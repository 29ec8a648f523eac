"""Fits, their errors, and their bands."""
