"""The options that the verbs pass on to `simulate`, which describes them."""

import os
from concurrent.futures import Executor
from typing import TypedDict

from ..gaussians.integrals import Kernel
from ..gaussians.solvers import Equations, Regularisation, Stepper
from ..runs import Derivative, GroundState, Method, Report


class LevelOptions(TypedDict, total=False):
    method: Method | None
    kernel: Kernel | None
    cache: str | os.PathLike | None


class _Method(LevelOptions, total=False):
    stepper: Stepper | None
    regularisation: Regularisation | None
    equations: Equations | None


class EstimateOptions(_Method, total=False):
    seed: int
    start: GroundState | None


class ObserveOptions(_Method, total=False):
    basis: int | None
    seed: int


class JobOptions(ObserveOptions, total=False):
    start: GroundState | None


class RunningOptions(TypedDict, total=False):
    cache: str | os.PathLike | None
    executor: Executor | None
    progress: bool | Report


class GroundOptions(_Method, total=False):
    start: GroundState | None
    derivative: Derivative | None
    executor: Executor | None
    progress: bool | Report


class Options(GroundOptions, total=False):
    """All that `simulate` takes beside the model and the times."""

    basis: int | None
    seed: int
