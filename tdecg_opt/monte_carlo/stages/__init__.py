"""From a model to a result with its errors."""
