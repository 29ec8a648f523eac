"""Functions of a state."""

from .density import density
from .widths import expectation, widths

__all__ = ["density", "expectation", "widths"]
