"""Uncertainty bands on any prediction."""

import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special
from jaxtyping import Array, ArrayLike

from ..._support.checks import check_type, positive_number, whole_number
from ...errors import AccuracyWarning
from ...model import Model
from ..parameters import Pair, checked_ranges, with_values
from .posterior import Posterior
from .result import Fit

Prediction = Callable[[Model], ArrayLike | Sequence[ArrayLike]]


class Envelope(NamedTuple):
    """A prediction, and the edges of its band. `plot.band` draws it."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray


def band(
    prediction: Prediction, source: Fit | Posterior, sigmas: float = 1.0, draws: int = 400
) -> Envelope:
    """What the uncertainty of the parameters does to `prediction(model)`.

    From a `Fit`, its covariance goes through the slopes of the prediction, which JAX must be able
    to differentiate. From a `Posterior`, the prediction is made for `draws` samples, so it should
    be a surface; the result is the median, and the quantiles that ± `sigmas` stand for.

    The model has the atom number of the one that was given to `fit`; see `Model.with_atoms`.
    """
    check_type("source", source, Fit | Posterior, "fit(measurements)")
    sigmas = positive_number("sigmas", sigmas)
    fit = source if isinstance(source, Fit) else source.fit

    fit.check_converged()

    def predict(values: np.ndarray | Array) -> Any:
        return jnp.asarray(prediction(with_values(fit.model, fit.names, values)))

    if isinstance(source, Posterior):
        for doubt in source.doubts:
            warnings.warn(f"this band cannot be trusted: {doubt}", AccuracyWarning, stacklevel=2)
        count = min(whole_number("draws", draws, 2), len(source.samples))
        chosen = source.samples[np.linspace(0, len(source.samples) - 1, count).astype(int)]
        shares = scipy.special.ndtr([0, -sigmas, sigmas])
        return Envelope(*np.quantile(jax.vmap(predict)(chosen), shares, axis=0))
    with_value = jax.jacfwd(lambda values: (predict(values),) * 2, has_aux=True)
    slopes, value = map(np.asarray, with_value(fit.problem.values))
    error = sigmas * np.sqrt(np.abs((slopes @ fit.covariance * slopes).sum(axis=-1)))
    return Envelope(value, value - error, value + error)


def range_band(prediction: Prediction, model: Model, ranges: Mapping[str, Pair]) -> Envelope:
    """`prediction(model)`, and the least and most that it is there and at the ranges' corners.

    >>> import tdecg_opt as td
    >>> ratio = lambda model: td.paper_surface()(model, [10.0])[0]
    >>> found = range_band(ratio, td.Model((1, 1)), {"ln_kf_a": (1.10, 1.20)})
    >>> print(found.low, found.high)
    0.650 0.654
    """
    check_type("model", model, Model, "Model()")
    names, limits = checked_ranges(model, ranges)
    corners = [with_values(model, names, np.array(c)) for c in itertools.product(*limits.T)]
    values = np.array([prediction(each) for each in (model, *corners)])
    return Envelope(values[0], values.min(axis=0), values.max(axis=0))
