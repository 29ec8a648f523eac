"""Keeps the excitations of an odd state's twin out of a spectrum."""

import equinox as eqx
import numpy as np
from jaxtyping import Array

from ..basis import Gaussians
from .kernel import Kernel, Shapes, Shortcut, Task
from .operator import Operator


class StiffTwin(Kernel):
    """A kernel like another, in which the twin's quanta cost `factor` times more.

    Stretching the twin's coordinate by s multiplies its kinetic energy by s² and its trap by 1/s²,
    and changes nothing else. So the mean over s and 1/s multiplies its whole Hamiltonian.
    """

    inner: Kernel
    factor: float = eqx.field(static=True)

    def integrate(
        self, task: Task, bras: Shapes, kets: Gaussians, forms: Shapes, operator: Operator
    ) -> tuple[Array, ...]:
        return self.inner.integrate(task, bras, kets, forms, operator)

    def numbers(
        self,
        task: Task | Shortcut,
        bras: np.ndarray,
        kets: np.ndarray,
        operator: Operator,
        weights: np.ndarray | None = None,
    ) -> tuple[np.ndarray, ...]:
        """Do a task that is linear in the operator. The twin at rest keeps its energy."""
        system = self.system
        assert system is not None
        at_rest = system.twin_quanta @ np.sqrt(np.asarray(operator.trap)) / 2
        shifted = operator._replace(
            offset=np.asarray(operator.offset) - (self.factor - 1) * at_rest
        )
        sides = []
        for side in (0.5, -0.5):
            scales = np.ones(system.coordinates)
            scales[-1] = np.exp(side * np.arccosh(self.factor))
            left = bras * np.outer(scales, scales)
            right = left if bras is kets else kets * np.outer(scales, scales)
            sides.append(self.inner.numbers(task, left, right, shifted, weights))
        return tuple((first + second) / 2 for first, second in zip(*sides, strict=True))
