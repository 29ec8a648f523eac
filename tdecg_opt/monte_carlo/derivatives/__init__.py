"""Derivatives on shared walkers: shadows in forward mode, and an echo in reverse."""
