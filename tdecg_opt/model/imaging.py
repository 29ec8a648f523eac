"""How single atoms are seen. It changes no simulation, only what a fit compares with."""

import equinox as eqx
import numpy as np
from jaxtyping import Scalar, ScalarLike

from .._support.checks import check_finite, real_array
from .._support.summary import Described
from .._support.tracing import is_traced
from ..errors import InputError

LIMITS = {"resolution": (0.0, np.inf), "detection": (0.01, 1.0)}


class Imaging(Described):
    """A fit takes it from its shots, and adds it to its model, so that its numbers can be free.

    Attributes:
        resolution: the root-mean-square error of one coordinate, in the `unit` of the shots.
        detection: the chance that an atom is seen; None if only whole shots count.
    """

    resolution: Scalar
    detection: Scalar | None
    unit: float = eqx.field(static=True)

    def __init__(
        self, resolution: ScalarLike, detection: ScalarLike | None = None, unit: float = 1.0
    ) -> None:
        self.resolution, self.unit = real_array("resolution", resolution), float(unit)
        self.detection = None if detection is None else real_array("detection", detection)
        self.check()

    def check(self) -> None:
        for name, (low, high) in LIMITS.items():
            if (value := getattr(self, name)) is not None and not is_traced(value):
                check_finite(name, value)
                if not low <= value <= high:
                    raise InputError(f"{name} must be from {low:g} to {high:g}, not {value:g}")
