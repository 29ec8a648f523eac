import equinox as eqx
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.gaussians.solvers import growth_sizes
from tdecg_opt.gaussians.solvers.ground.spectrum import Eigenproblem
from tests.approx import approx
from tests.random_states import HAMILTONIAN, random_gaussians


def test_a_candidates_gain_is_that_of_the_larger_eigenproblem():
    problem = Eigenproblem(td.default_kernel(), HAMILTONIAN, 1e-6)
    shapes, candidates = np.split(random_gaussians(0, 8, 3).shapes.real, [5])
    wanted = [problem.solve(np.concatenate([shapes, [one]])).energies[0] for one in candidates]
    np.testing.assert_allclose(
        problem.energies_with(shapes, problem.solve(shapes), candidates), wanted, rtol=1e-5
    )


def test_a_seed_repeats_and_another_differs(small_run):
    model = td.Model((2, 2))
    assert eqx.tree_equal(td.ground_state(model, 8, seed=0), small_run.ground)
    assert td.ground_state(model, 8, seed=1).relative_energy != small_run.relative_energy


def test_the_energy_falls_as_the_basis_grows(small_run):
    report = small_run.ground.convergence
    assert list(report.sizes) == [2, 4, 6, 8]
    assert np.all(np.diff(report.energies) < 0)
    assert report.energies[-1] == approx(float(small_run.relative_energy))


@pytest.mark.parametrize(("n", "quanta"), [(2, 1), pytest.param(3, 3, marks=pytest.mark.slow)])
def test_free_fermions_fill_the_lowest_levels(n, quanta):
    ground = td.ground_state(td.Model((n, n), None, td.DoubleGaussian(0, 0)), basis=8)
    exact = 2 * quanta * 0.615 + (2 * n - 1) * (0.615 + 1.63) / 2
    assert exact < ground.relative_energy < exact * 1.001


def test_scaling_all_lengths_scales_the_energy():
    slow, fast = (
        td.ground_state(
            td.Model(
                (1, 1), td.Trap(0.6 * k, 1.5 * k), td.DoubleGaussian(80 * k, 18 * k, 0.1 / k**0.5)
            )
        )
        for k in (1, 400)
    )
    assert float(fast.relative_energy) == approx(400 * float(slow.relative_energy), rel=1e-6)


@pytest.mark.parametrize(
    ("atoms", "size", "last"),
    [((3, 3), 64, [46, 48, 56, 64]), ((4, 3), 49, [44, 46, 48, 49]), ((5, 5), 9, [4, 6, 8, 9])],
)
def test_the_strides_of_a_growing_basis(atoms, size, last):
    sizes = growth_sizes(size, td.Model(atoms).system.exchanges)
    assert sizes[0] == 2 and sizes[-4:].tolist() == last
