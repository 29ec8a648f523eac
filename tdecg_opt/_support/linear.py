"""Linear maps that JAX cannot derive for itself, because Python computes them or they hold NaN."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.core
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array, PyTree

from ..errors import InputError

# From the residuals and a stack of vectors to a stack of images. A vector is a list of arrays, and
# a stack gives each of those one more leading axis.
Stacked = Callable[[PyTree, list[Array]], Sequence[Array]]

FIRST_ORDER_ONLY = (
    "a simulation has first derivatives only. For second ones, build a Surface and differentiate "
    "that, or take differences of jax.grad over a step of physical size"
)


def refuse_second_order(primals: tuple, tangents: tuple) -> Any:
    """A rule for `defjvp`, on what a first derivative is made from."""
    raise InputError(FIRST_ORDER_ONLY)


class _Map(NamedTuple):
    forward: Stacked
    backward: Stacked
    structure: Any  # of the residuals
    inputs: tuple[jax.ShapeDtypeStruct, ...]
    outputs: tuple[jax.ShapeDtypeStruct, ...]

    def transposed(self) -> "_Map":
        return _Map(self.backward, self.forward, self.structure, self.outputs, self.inputs)

    def split(self, operands: Sequence[Any]) -> tuple[list[Any], list[Any]]:
        """The residuals' leaves, and the stack."""
        count = self.structure.num_leaves
        return list(operands[:count]), list(operands[count:])


def linear_map(
    forward: Stacked,
    backward: Stacked,
    residuals: PyTree,
    vector: Sequence[Array],
    like: Sequence[Any],
) -> list[Array]:
    """`forward` of one vector, with `backward` as its transpose. The image has the types of `like`.

    Under `jax.jacfwd` and `jax.jacrev` these get all vectors in one stack, and can share the work.
    """
    leaves, structure = jax.tree.flatten(residuals)
    types = (
        tuple(jax.ShapeDtypeStruct(jnp.shape(x), jnp.result_type(x)) for x in arrays)
        for arrays in (vector, like)
    )
    stack = [jnp.asarray(x)[None] for x in vector]
    images = _primitive.bind(
        *map(jnp.asarray, leaves), *stack, own=_Map(forward, backward, structure, *types)
    )
    return [image[0] for image in images]


def product(matrix: Array, vector: Array) -> Array:
    """`matrix @ vector`, except that 0 × NaN is 0, in the transpose too.

    So a slope that is not known spoils only those derivatives that need it.
    """
    is_unknown = ~jnp.isfinite(matrix)
    (spoilt,) = linear_map(_spoil, _spoil_transposed, is_unknown, [vector], [matrix[:, 0]])
    return jnp.where(is_unknown, 0, matrix) @ vector + spoilt


def _spoil(is_unknown: Array, stack: list[Array]) -> list[Array]:
    return [
        jnp.where(((stack[0] != 0)[:, None] & is_unknown).any(axis=-1), jnp.nan, 0.0).astype(float)
    ]


def _spoil_transposed(is_unknown: Array, stack: list[Array]) -> list[Array]:
    return _spoil(is_unknown.T, stack)


def _apply(*operands: Array, own: _Map) -> list[Array]:
    leaves, stack = own.split(operands)
    return list(own.forward(jax.tree.unflatten(own.structure, leaves), stack))


def _types(*operands: Any, own: _Map) -> list[Any]:
    count = operands[-1].shape[0]
    return [jax.core.ShapedArray((count, *x.shape), x.dtype) for x in own.outputs]


def _jvp(primals: Sequence[Any], tangents: Sequence[Any], *, own: _Map) -> tuple[Any, Any]:
    moved, stack = own.split(tangents)
    if not all(isinstance(tangent, ad.Zero) for tangent in moved):
        raise InputError(FIRST_ORDER_ONLY)
    change = _primitive.bind(*own.split(primals)[0], *map(ad.instantiate_zeros, stack), own=own)
    return _primitive.bind(*primals, own=own), change


def _transpose(cotangents: Sequence[Any], *operands: Any, own: _Map) -> list[Any]:
    leaves, stack = own.split(operands)
    images = _primitive.bind(*leaves, *map(ad.instantiate_zeros, cotangents), own=own.transposed())
    pairs = zip(stack, images, strict=True)
    return [None] * len(leaves) + [
        image if ad.is_undefined_primal(x) else None for x, image in pairs
    ]


def _batch(
    mapped: Any, operands: Sequence[Array], axes: Sequence[int | None], *, own: _Map
) -> tuple[Any, Any]:
    if all(axis is None for axis in axes):
        return _primitive.bind(*operands, own=own), [None] * len(own.outputs)
    pairs, size = list(zip(operands, axes, strict=True)), mapped.size

    def leading(x: Array, axis: int | None) -> Array:
        return jnp.broadcast_to(x, (size, *x.shape)) if axis is None else jnp.moveaxis(x, axis, 0)

    if any(axis is not None for axis in own.split(axes)[0]):
        each = [leading(*pair) for pair in pairs]
        images = jax.lax.map(lambda one: _primitive.bind(*one, own=own), each)
    else:
        stack = [leading(*pair) for pair in own.split(pairs)[1]]
        count = stack[0].shape[1]
        joined = (x.reshape(size * count, *x.shape[2:]) for x in stack)
        images = _primitive.bind(*own.split(operands)[0], *joined, own=own)
        images = [image.reshape(size, count, *image.shape[1:]) for image in images]
    return images, [0] * len(images)


_primitive = Primitive("tdecg_linear_map")
_primitive.multiple_results = True
_primitive.def_impl(_apply)
_primitive.def_abstract_eval(_types)
mlir.register_lowering(_primitive, mlir.lower_fun(_apply, multiple_results=True))
ad.primitive_jvps[_primitive] = _jvp
ad.primitive_transposes[_primitive] = _transpose
batching.fancy_primitive_batchers[_primitive] = _batch
