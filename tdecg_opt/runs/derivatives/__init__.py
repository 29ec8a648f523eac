"""The rules for derivatives, and the bridge that hands them to JAX."""
