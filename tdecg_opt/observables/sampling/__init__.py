"""Single shots."""
