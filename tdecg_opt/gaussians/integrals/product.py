"""The integrals of a bra with one permutation of a ket. docs/method.md has the formulas.

Every array starts with the directions. This is the specification of the native kernel.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Inexact, Scalar

from ..basis import tangent_basis
from .operator import Operator

Matrices = Inexact[Array, "directions dim dim"]


class Product(NamedTuple):
    overlap: Scalar  # S
    energy: Scalar  # e
    quadratic_energy: Scalar  # e without the pair potential
    covariance: Matrices  # W
    separations: Inexact[Array, "pairs dim"]  # w
    response: Inexact[Array, "directions pairs dim"]  # q
    slope: Inexact[Array, "directions pairs"]  # ∂V/∂s
    curvature: Inexact[Array, "directions directions pairs"]  # ∂²V/∂s∂s′


class Side(NamedTuple):
    """Derivatives with respect to one of the two Gaussians, whose frame is F."""

    overlap: Inexact[Array, " parameters"]  # l, after a 1 for the weight
    energy: Inexact[Array, " parameters"]  # the derivative of e
    frame: Matrices
    pull: Matrices  # F W times the other Gaussian's shape
    response: Inexact[Array, "directions pairs dim"]  # F q


def invert_symmetric(matrix: Array) -> tuple[Array, Array]:
    """The inverse through L D Lᵀ, and the pivots D.

    If the real part is positive definite, every pivot has a positive real part. Their roots then
    give the branch of √det that is continuous in time, which the principal root is not.
    """
    size = matrix.shape[-1]
    inverse_lower = jnp.broadcast_to(jnp.eye(size, dtype=matrix.dtype), matrix.shape)
    for k in range(size - 1):
        factors = (jnp.arange(size) > k) * matrix[..., :, k] / matrix[..., k, k, None]
        matrix = matrix - factors[..., :, None] * matrix[..., None, k, :]
        inverse_lower = inverse_lower - factors[..., :, None] * inverse_lower[..., None, k, :]
    pivots = jnp.diagonal(matrix, axis1=-2, axis2=-1)
    return times(inverse_lower.mT, inverse_lower / pivots[..., None]), pivots


def multiply(a: Matrices, b: Matrices, operator: Operator, separations: Array) -> Product:
    """The product of exp(−xᵀ a x/2) and exp(−xᵀ b x/2), and their overlap up to the norms."""
    covariance, pivots = invert_symmetric(a + b)
    kinetic = (times(a, covariance) * b).sum(axis=(1, 2))
    spread = jnp.trace(covariance, axis1=1, axis2=2)
    quadratic = (operator.kinetic @ kinetic + operator.trap @ spread) / 2 + operator.offset

    response = times(separations, covariance)
    widening = 1 + (response * separations).sum(-1)[..., None] * operator.exponents
    terms = operator.strengths / jnp.sqrt(widening).prod(axis=0)
    rates = -operator.exponents / (2 * widening)
    repeated = 1 + 2 * jnp.eye(len(a))
    curvature = (terms * rates[:, None] * rates[None, :]).sum(-1) * repeated[..., None]
    return Product(
        overlap=jnp.prod(jnp.sqrt(2 / pivots)),
        energy=quadratic + terms.sum(),
        quadratic_energy=quadratic,
        covariance=covariance,
        separations=separations,
        response=response,
        slope=(terms * rates).sum(-1),
        curvature=curvature,
    )


def differentiate(product: Product, frame: Matrices, other: Matrices, operator: Operator) -> Side:
    framed = times(frame, product.covariance)
    pull = times(framed, other)
    response = times(product.response, frame.mT)
    variance = times(framed, frame.mT) - jnp.eye(frame.shape[-1]) / 2
    kinetic = operator.kinetic[:, None, None] * times(pull, pull.mT) / 2
    stress = times(times(frame, _stress(product, operator)), frame.mT)
    overlap = jnp.concatenate([jnp.ones(1), _components(-variance / 2).ravel()])
    energy = jnp.concatenate([jnp.zeros(1), _components(kinetic - stress).ravel()])
    return Side(overlap, energy, frame, pull, response)


def overlap_block(product: Product, left: Side, right: Side) -> Array:
    """l_E l_F + l_EF"""
    link = times(times(left.frame, product.covariance), right.frame.mT)
    return jnp.outer(left.overlap, right.overlap) + _exchange(link, link / 2)


def energy_block(product: Product, left: Side, right: Side, operator: Operator) -> Array:
    """(l_E l_F + l_EF) e + l_E e_F + e_E l_F + e_EF"""
    kinetic = operator.kinetic[:, None, None] * times(left.pull, right.pull.mT)
    stress = times(times(left.frame, _stress(product, operator)), right.frame.mT)
    left_pairs, right_pairs = (
        _components(side.response[..., :, None] * side.response[..., None, :])
        for side in (left, right)
    )
    pairs = jnp.einsum("dep,dpk,epl->dkel", product.curvature, left_pairs, right_pairs)
    return _block(product, left, right, 2 * stress + kinetic) + _behind_weight(pairs)


def moment_block(product: Product, left: Side, right: Side, form: Matrices) -> Array:
    """The block of the operator Σ_d xᵀ Q x/2, for which e = tr(Q W)/2 and Z = W Q W/2."""
    stress = times(times(product.covariance, form), product.covariance) / 2

    def with_slopes(side: Side) -> Side:
        slopes = _components(-times(times(side.frame, stress), side.frame.mT))
        return side._replace(energy=jnp.concatenate([jnp.zeros(1), slopes.ravel()]))

    product = product._replace(energy=(form * product.covariance).sum() / 2)
    coupling = 2 * times(times(left.frame, stress), right.frame.mT)
    return _block(product, with_slopes(left), with_slopes(right), coupling)


def _block(product: Product, left: Side, right: Side, coupling: Matrices) -> Array:
    """A block without the potential's curvature; `coupling` is Y Xᵀ + 2Z between the frames."""
    link = times(times(left.frame, product.covariance), right.frame.mT)
    return (
        jnp.outer(left.overlap * product.energy + left.energy, right.overlap)
        + jnp.outer(left.overlap, right.energy)
        + _exchange(link, link * product.energy / 2 + coupling)
    )


def local_square(product: Product, a: Matrices, b: Matrices, operator: Operator) -> Scalar:
    """⟨H²⟩/S. On a Gaussian, the kinetic and trap terms act as a constant plus xᵀ Q x/2."""
    dimension = a.shape[-1]
    trap = operator.trap[:, None, None] * jnp.eye(dimension)
    left, right = (trap - operator.kinetic[:, None, None] * times(m, m) for m in (a, b))
    forms = (times(left, product.covariance) * times(product.covariance, right)).sum() / 2
    mixed = (times(product.response, left + right) * product.response).sum(-1) * product.slope

    # One pair's term narrows the Gaussian, and the other's is averaged over what is left.
    shared = times(product.response, product.separations.T)
    variance, beta = jnp.diagonal(shared, axis1=1, axis2=2), operator.exponents
    first = 1 + variance[:, :, None, None] * beta
    narrowed = variance[:, None, :, None] - beta * shared[..., None] ** 2 / first
    second = 1 + narrowed[..., None] * beta
    inner = (operator.strengths / jnp.sqrt(second).prod(axis=0)).sum(-1)
    potentials = (inner * operator.strengths / jnp.sqrt(first).prod(axis=0)).sum()

    quadratic = product.quadratic_energy
    return quadratic * (2 * product.energy - quadratic) + forms + mixed.sum() + potentials


def times(a: Array, b: Array) -> Array:
    """A matrix product that XLA fuses, which for matrices this small beats a library call."""
    return (a[..., :, :, None] * b[..., None, :, :]).sum(-2)


def _stress(product: Product, operator: Operator) -> Matrices:
    """Z"""
    trap = operator.trap[:, None, None] * times(product.covariance, product.covariance) / 2
    return trap + times(product.response.mT, product.slope[..., None] * product.response)


def _components(symmetric: Array) -> Array:
    """tr(E_k ·) for every tangent of one direction."""
    return jnp.tensordot(symmetric, tangent_basis(symmetric.shape[-1]), axes=((-2, -1), (1, 2)))


def _exchange(u: Matrices, v: Matrices) -> Array:
    """tr(E U F Vᵀ), which is zero between directions."""
    basis = tangent_basis(u.shape[-1])
    within = jnp.einsum("kab,dbc,lce,dae->dkl", basis, u, basis, v)
    return _behind_weight(within[:, :, None, :] * jnp.eye(len(u))[:, None, :, None])


def _behind_weight(block: Inexact[Array, "directions entries directions entries"]) -> Array:
    size = block.shape[0] * block.shape[1]
    return jnp.pad(block.reshape(size, size), ((1, 0), (1, 0)))
