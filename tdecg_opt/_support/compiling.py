"""A `jax.jit` that compiles sooner, for code whose time goes to the kernel and to LAPACK."""

import functools
from collections.abc import Callable
from typing import Any

import jax

from .tracing import is_compiling, is_traced


class QuickJit:
    """Inside another transform it is plain `jax.jit`, since only the outermost takes options.

    Args:
        level: of LLVM's optimisation. 1 compiles in a third of the usual time, and runs as fast
            on small arrays. 0 takes a ninth, and suits what is called only a few times. None
            leaves it to XLA.
    """

    def __init__(
        self, function: Callable[..., Any], level: int | None = 0, **settings: Any
    ) -> None:
        functools.update_wrapper(self, function)
        self._jit = functools.partial(jax.jit, function, **settings)
        self._plain, self._level = self._jit(), level

    def __call__(self, *arguments: Any) -> Any:
        return (self._plain if is_compiling() or is_traced(arguments) else self._quick)(*arguments)

    def prepare(self, *arguments: Any) -> None:
        """Compile it for arguments of these shapes."""
        self._quick.lower(*arguments).compile()

    @functools.cached_property
    def _quick(self) -> Any:
        if self._level is None:
            return self._plain
        return self._jit(compiler_options=_options(self._level))


def quick_jit(level: int = 0, **settings: Any) -> Callable[[Callable[..., Any]], QuickJit]:
    return functools.partial(QuickJit, level=level, **settings)


@functools.cache
def _options(level: int) -> dict[str, Any] | None:
    """None, if this version of XLA does not know them."""
    options = {
        "xla_backend_optimization_level": level,
        "xla_llvm_disable_expensive_passes": True,
        "xla_cpu_use_fusion_emitters": False,
    }
    while options and jax.default_backend() == "cpu":
        try:
            jax.jit(lambda x: x).lower(1.0).compile(options)
            return options
        except jax.errors.JaxRuntimeError:
            options.popitem()
    return None
