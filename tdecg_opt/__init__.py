from . import _precision  # noqa: F401
