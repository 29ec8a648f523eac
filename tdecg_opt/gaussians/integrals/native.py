"""The kernel in C++, called through jax.ffi."""

import contextlib
import ctypes
import functools
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array

from ..._support.checks import whole_number
from ..._support.native import INSTRUCTION_SETS, open_library
from ...errors import InputError
from ...model import System
from ...runs.execution.threads import available_cores
from ..basis import Gaussians, actions_for, geometry_for
from .direct import integrate_now
from .kernel import Kernel, KernelCall, Shapes, Shortcut, Task
from .layout import Layout
from .operator import Operator
from .portable import PortableKernel

INTERFACE = 3
MOST_DIRECTIONS, MOST_COORDINATES = 3, 9
TASKS = ("elements", "slopes", "metric", "hessian", "moments", "squares", "stiffness", "spreads")
PATTERNS = ("rectangle", "triangle", "diagonal")


@functools.cache
def load_library() -> ctypes.CDLL:
    """Load and register the compiled kernel, or raise an `OSError` that says why not."""
    library = open_library("gaussians/integrals", "tdecg", INTERFACE)
    try:
        jax.devices("cpu")  # with the backend running, XLA checks the handler's version at once
    except RuntimeError as error:
        raise OSError("JAX has no CPU to run it on. Add cpu to JAX_PLATFORMS") from error
    try:
        jax.ffi.register_ffi_target("tdecg", jax.ffi.pycapsule(library.tdecg_integrate))
    except RuntimeError as error:
        raise OSError(
            f"JAX {jax.__version__} refuses it ({error}). Upgrade JAX, or install this package "
            "again, with pip's build isolation on"
        ) from error
    return library


class NativeKernel(Kernel):
    """Matrix elements in C++, with vector instructions and threads.

    It runs on the CPU, and takes its jobs there even if JAX has a GPU. Its derivatives, and its
    values inside your own code on a GPU, are those of the portable kernel.

    Args:
        threads: by default one for each core. The results do not depend on it.
        instruction_set: "baseline", "avx2" or "avx512"; by default the best that the CPU has.
    """

    threads: int = eqx.field(static=True)
    instruction_set: str = eqx.field(static=True)

    def __init__(self, threads: int | None = None, instruction_set: str | None = None) -> None:
        try:
            supported = INSTRUCTION_SETS[: load_library().tdecg_best_instruction_set() + 1]
        except OSError as error:
            raise InputError(f"the native kernel is not available: {error}") from error
        if instruction_set not in (None, *supported):
            raise InputError(
                f"instruction_set must be in {supported} here, not {instruction_set!r}"
            )
        self.threads = available_cores() if threads is None else whole_number("threads", threads, 1)
        self.instruction_set = instruction_set or supported[-1]

    def integrate(
        self, task: Task, bras: Shapes, kets: Gaussians, forms: Shapes, operator: Operator
    ) -> tuple[Array, ...]:
        return self.perform(KernelCall(task), bras, kets, forms, operator)

    def perform(
        self, request: KernelCall, bras: Shapes, kets: Gaussians, forms: Shapes, operator: Operator
    ) -> tuple[Array, ...]:
        call = jax.custom_jvp(functools.partial(self.call, request))
        portable = functools.partial(PortableKernel(system=self.system).perform, request)
        call.defjvp(lambda primals, tangents: jax.jvp(portable, primals, tangents))
        if is_on_cpu():
            return call(bras, kets, forms, operator)
        return jax.lax.platform_dependent(bras, kets, forms, operator, cpu=call, default=portable)

    def device(self) -> contextlib.AbstractContextManager:
        return (
            contextlib.nullcontext() if is_on_cpu() else jax.default_device(jax.devices("cpu")[0])
        )

    def count_cores(self) -> int:
        return self.threads

    def call(
        self,
        request: KernelCall,
        bras: Shapes,
        kets: Gaussians,
        forms: Shapes,
        operator: Operator,
        share: range | None = None,
    ) -> tuple:
        """Do the task for all pairs of a bra and a ket; or for a `share`, as `Layout` packs it."""
        layout, inputs, attributes = self._job(request, bras, kets, forms, operator, share)
        outputs = layout.outputs(bras.dtype, share)
        call = jax.ffi.ffi_call(
            "tdecg",
            outputs,
            output_layouts=[(1, 0) if layout.is_by_columns(each) else None for each in outputs],
            vmap_method="sequential",
        )
        is_alone = request.task == "diagonal" and share is None
        return tuple(each[:, 0] if is_alone else each for each in call(*inputs, **attributes))

    def numbers(
        self,
        task: Task | Shortcut,
        bras: np.ndarray,
        kets: np.ndarray,
        operator: Operator,
        weights: np.ndarray | None = None,
    ) -> tuple[np.ndarray, ...]:
        request, weights = (
            KernelCall(task, bras is kets),
            np.ones(len(kets)) if weights is None else weights,
        )
        kind = np.result_type(bras, kets, weights, float)
        arrays: Any = [np.asarray(each, kind) for each in (bras, weights, kets)]
        operator = jax.tree.map(lambda each: np.asarray(each, float), operator)
        layout, inputs, attributes = self._job(
            request, arrays[0], Gaussians(*arrays[1:]), arrays[2], operator
        )
        outputs = [
            np.empty(each.shape, each.dtype, order="F" if layout.is_by_columns(each) else "C")
            for each in layout.outputs(kind)
        ]
        integrate_now(load_library(), inputs, outputs, **attributes)
        return tuple(each[:, 0] if task == "diagonal" else each for each in outputs)

    def _job(
        self,
        request: KernelCall,
        bras: Shapes,
        kets: Gaussians,
        forms: Shapes,
        operator: Operator,
        share: range | None = None,
    ) -> tuple[Layout, tuple, dict[str, Any]]:
        """The layout of a call, its checked inputs, and its attributes."""
        system = self.system_of(bras)
        _check_shapes(system, bras, kets, forms, operator)
        load_library()  # a kernel that was pickled arrives in another process unregistered
        geometry, layout = geometry_for(system), Layout(request, len(bras), len(forms), system)
        pairs = layout.pairs if share is None else share
        if not (pairs.step == 1 and 0 <= pairs.start <= pairs.stop <= len(layout.pairs)):
            raise InputError(f"the share {share} is no part of {layout.pairs}")
        constants = actions_for(system), geometry.signs, geometry.separations
        attributes = {
            "task": TASKS.index("elements" if request.task == "diagonal" else request.task),
            "pattern": PATTERNS.index(layout.pattern),
            "first_pair": pairs.start,
            "pair_count": len(pairs),
            "is_packed": share is not None or request.task == "diagonal",
            "is_single": request.single,
            "instruction_set": INSTRUCTION_SETS.index(self.instruction_set),
            "threads": self.threads,
        }
        return layout, (bras, kets.shapes, forms, kets.weights, *constants, *operator), attributes


def is_on_cpu() -> bool:
    chosen = jax.config.values["jax_default_device"] or jax.default_backend()
    return getattr(chosen, "platform", chosen) == "cpu"


def _check_shapes(
    system: System, bras: Shapes, kets: Gaussians, forms: Shapes, operator: Operator
) -> None:
    """C++ trusts these, and would read past an array's end."""
    if system.directions > MOST_DIRECTIONS or system.coordinates > MOST_COORDINATES:
        raise InputError(
            f"the native kernel ends at {MOST_DIRECTIONS} directions and {MOST_COORDINATES} "
            f"coordinates in each, and {system} has more: take PortableKernel()"
        )
    terms = operator.strengths.shape
    found = (bras.shape[1:], kets.shapes.shape, forms.shape, *(field.shape for field in operator))
    stack = (*kets.weights.shape, *system.shape)
    expected = (stack[-3:], stack, stack, *[(system.directions,)] * 2, (), terms, terms)
    if found != expected or bras.dtype not in ("float64", "complex128"):
        raise InputError(
            f"the kernel needs double precision and the shapes {expected}, "
            f"not {bras.dtype} and {found}"
        )
