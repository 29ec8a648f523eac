import jax
import numpy as np
import pytest


def approx(expected, **tolerances):
    """`pytest.approx`, which cannot take a JAX array as what is expected."""
    is_jax = isinstance(expected, jax.Array)
    return pytest.approx(np.asarray(expected)[()] if is_jax else expected, **tolerances)
