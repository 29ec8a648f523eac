"""Pictures of results. Each draws on the `ax` that it is given, or on a new one, and returns it."""

from .fits import fit, residuals
from .runs import aspect_ratio, ladder, widths

__all__ = ["aspect_ratio", "fit", "ladder", "residuals", "widths"]
