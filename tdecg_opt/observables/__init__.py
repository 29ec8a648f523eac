from .widths import expectation, widths
