"""What JAX compiles anew when a run is transformed."""

import jax
import jax.monitoring
import jax.numpy as jnp

import tdecg_opt as td

from .timing import show


def transforms(unit: float) -> None:
    """The compilation for a first run of 2+2, and for each transform of it after that"""
    spent: list[float] = []

    def note(event: str, duration_secs: float, **_: str | int) -> None:
        if event.endswith(("mlir_module_duration", "backend_compile_duration")):
            spent.append(duration_secs)

    def ratio(ln_kf_a: jax.Array) -> jax.Array:
        return td.simulate(td.Model((2, 2), None, td.Scattering(ln_kf_a)), [1.0]).aspect_ratio[0]

    jax.clear_caches()
    jax.monitoring.register_event_duration_secs_listener(note)
    ways = {"the first run": ratio, "jit": jax.jit(ratio), "grad": jax.grad(ratio)}
    for name, function in (ways | {"vmap": lambda x: jax.vmap(ratio)(x[None])}).items():
        spent.clear()
        jax.block_until_ready(function(jnp.asarray(1.15)))
        show(name, sum(spent), unit)
