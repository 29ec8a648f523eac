"""The kernel against quadrature and finite differences."""

import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.gaussians.basis import (
    displacement,
    from_point,
    geometry_for,
    norms,
    tangent_scales,
    to_point,
)
from tdecg_opt.gaussians.integrals import Operator
from tests.approx import approx
from tests.random_states import (
    HAMILTONIAN,
    POTENTIAL,
    factor_on_grid,
    random_gaussians,
    random_symmetric,
)

KERNEL = td.default_kernel()


def test_two_atom_elements_by_quadrature():
    shapes = random_gaussians(0, 3, 1).shapes
    axis, step = np.linspace(-10, 10, 801, retstep=True)
    x, y = axis[:, None], axis[None, :]
    a, b = (shapes[:, d, 0, 0, None, None] for d in (0, 1))
    values = (a.real * b.real) ** 0.25 / np.sqrt(np.pi) * np.exp(-(a * x**2 + b * y**2) / 2)
    local = (a - (a * x) ** 2 + b - (b * y) ** 2 + (0.7 * x) ** 2 + (1.4 * y) ** 2) / 2 - 0.3
    applied = (local + np.asarray(POTENTIAL(np.sqrt(2 * (x**2 + y**2))))) * values
    found = (
        *KERNEL.elements(shapes, shapes, HAMILTONIAN),
        KERNEL.squares(shapes, shapes, HAMILTONIAN),
    )
    pairs = [(values, values), (values, applied), (applied, applied)]
    for matrix, (bra, ket) in zip(found, pairs, strict=True):
        np.testing.assert_allclose(
            matrix, np.einsum("ixy,jxy->ij", bra.conj(), ket) * step**2, rtol=1e-9
        )


def test_four_atom_elements_by_quadrature():
    """Every term of H factorises into x and y, so two grids in three dimensions suffice."""
    shapes = random_gaussians(1, 2, 3, chirp=0.3, decades=0.5).shapes
    potential, geometry = td.GaussianSum([-3.0], [1.0]), geometry_for(td.System((2, 2)))
    axis, step = np.linspace(-7, 7, 57, retstep=True)
    points = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    wells = np.exp(-((points @ geometry.separations.T) ** 2) / 2).T
    hamiltonian, means = Operator.hamiltonian(potential, np.array([0.7, 1.4])), []
    for d, omega in enumerate((0.7, 1.4)):
        bra, kets = (factor_on_grid(shape[d], points) for shape in shapes)
        exchanged = geometry.permutations @ shapes[1, d] @ geometry.permutations.mT

        def terms(a, d=d, omega=omega):
            """This direction's factor of each term: the x and y oscillators, then the pairs."""
            local = np.trace(a) - ((points @ a) ** 2).sum(-1) + omega**2 * (points**2).sum(-1)
            oscillators = [local / 2, np.ones(len(points))][:: 1 - 2 * d]
            return np.vstack([*oscillators, wells, np.ones(len(points))])

        left = (terms(shapes[0, d]) * bra[0]).conj() * step**3
        means.append([left @ (terms(b) * ket).T for b, ket in zip(exchanged, kets, strict=True)])
    products = np.tensordot(geometry.signs, np.prod(means, axis=0), 1)
    one, energy = np.eye(7)[-1], np.array([1, 1, -3, -3, -3, -3, 0])
    found = (
        *KERNEL.elements(shapes, shapes, hamiltonian),
        KERNEL.squares(shapes, shapes, hamiltonian),
    )
    for matrix, (left, right) in zip(
        found, [(one, one), (one, energy), (energy, energy)], strict=True
    ):
        assert complex(matrix[0, 1]) == approx(left @ products @ right, rel=1e-6)


@pytest.mark.parametrize("dimension", [1, 3, 5])
def test_derivatives_by_finite_differences(dimension):
    state, rng, h = random_gaussians(2, 3, dimension), np.random.default_rng(0), 1e-4
    left, right = rng.normal(size=(2, 3, 1 + dimension * (dimension + 1), 2)) @ [1, 1j]
    forms = random_symmetric(rng, 3, dimension) + 0.3j * random_symmetric(rng, 3, dimension)
    moved = jax.jit(lambda tangent: from_point(to_point(state) + displacement(state, tangent)))

    def element(s, t, damping=0.0):
        """Between two moved states, with each ket times exp(−damping xᵀ Q x/2)."""
        bra, ket = moved(s * left), moved(t * right)
        shapes = ket.shapes + damping * forms
        weights = ket.weights * norms(ket.shapes) / norms(shapes)
        matrices = KERNEL.elements(bra.shapes, shapes, HAMILTONIAN)
        return np.array([bra.weights.conj() @ matrix @ weights for matrix in matrices])

    def mixed(h, damping=0.0):
        return sum(a * b * element(a * h, b * h, damping) for a in (1, -1) for b in (1, -1)) / (
            4 * h * h
        )

    *slopes, metric, hessian = KERNEL.hessian(state, HAMILTONIAN)
    weighted = (left * tangent_scales(state.weights, left.shape[1])).conj()
    first = [np.einsum("ik,ijk,j", weighted, slope, state.weights) for slope in slopes]
    np.testing.assert_allclose(first, (element(h, 0) - element(-h, 0)) / (2 * h), rtol=1e-5)
    matrices = (metric, hessian, KERNEL.moments(state, forms))
    *second, moment = (np.vdot(left, matrix @ right.ravel()) for matrix in matrices)
    np.testing.assert_allclose(second, mixed(h), rtol=1e-5)
    np.testing.assert_allclose(
        moment, (mixed(3e-4, -1e-3) - mixed(3e-4, 1e-3))[0] / 2e-3, rtol=1e-3
    )


def test_free_flight_keeps_overlaps_on_the_right_branch():
    """det(a + b) winds round the origin as Gaussians expand. Its root must follow."""
    state, kinetic = random_gaussians(3, 4, 5, decades=3), Operator.quadratic([1, 1], [0, 0])

    def overlaps(time):
        spreading = 1 + 1j * time * np.linalg.eigvals(state.shapes)
        phases = np.exp(-0.5j * np.angle(spreading).sum(axis=(1, 2)))
        shapes = np.linalg.inv(np.linalg.inv(state.shapes) + 1j * time * np.eye(5))
        return phases.conj()[:, None] * KERNEL.elements(shapes, shapes, kinetic)[0] * phases

    for time in (0.3, 3.0, 30.0):
        np.testing.assert_allclose(overlaps(time), overlaps(0.0), atol=1e-8)
