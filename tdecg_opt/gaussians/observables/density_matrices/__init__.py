"""Reduced density matrices, in a basis of oscillator functions."""
