"""Worked examples of inverse design. docs/protocols.md gives their results."""
