"""Helpers that know no physics: checks of input, files, reports, and what JAX needs."""
