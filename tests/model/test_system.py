"""States, kernels and solvers take their sizes from the `System`, so others than the plane work."""

import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.gaussians.basis import geometry_for
from tdecg_opt.gaussians.integrals import Operator
from tdecg_opt.gaussians.solvers import Eigenproblem
from tdecg_opt.gaussians.solvers.ground.relaxation import relax
from tdecg_opt.runs.execution import memory
from tests.approx import approx


@pytest.mark.parametrize("atoms", [(1, 1), (2, 1), (3, 1), (2, 3), (3, 3)])
def test_the_geometry_of_any_atoms(atoms):
    system = td.System(atoms)
    coordinates, permutations, signs, separations = geometry_for(system)
    np.testing.assert_allclose(coordinates @ coordinates.T, np.eye(system.coordinates), atol=1e-14)
    np.testing.assert_allclose(coordinates.sum(axis=1), 0, atol=1e-14)
    assert len(permutations) == system.exchanges
    assert signs.sum() == (atoms == (1, 1))
    assert (separations**2).sum(axis=1) == approx([2] * (atoms[0] * atoms[1]))


@pytest.mark.parametrize("directions", [1, 3])
def test_the_portable_kernel_and_the_relaxation_in_other_directions(directions):
    system = td.System((1, 1), directions)
    kernel, omegas = td.PortableKernel().on(system), np.array([0.7, 1.1, 1.9][:directions])
    shapes = omegas.reshape(1, -1, 1, 1)
    soft = Operator.hamiltonian(td.GaussianSum([3.0], [0.5]), omegas)
    # The separation has the variance 1/ω in each direction.
    wanted = omegas.sum() / 2 + 3 * np.prod(1 + 4 / omegas) ** -0.5
    assert kernel.elements(shapes, shapes, soft)[1][0, 0] == approx(wanted)
    ideal = Eigenproblem(kernel, soft._replace(strengths=np.zeros(1)), 0.0)
    np.testing.assert_allclose(relax(ideal, 2 * shapes, 1e-14, 99).shapes, shapes, rtol=1e-5)


def test_a_ground_state_needs_less_memory_than_a_time_step(monkeypatch):
    model = td.Model((1, 1), None, td.DoubleGaussian(0, 0))
    monkeypatch.setattr(memory, "memory_available", lambda: 1000)
    assert td.ground_state(model, basis=1).state.system == model.system == td.System((1, 1), 2)
    with pytest.raises(td.TooLargeError):
        td.simulate(model, [1.0], basis=1)
