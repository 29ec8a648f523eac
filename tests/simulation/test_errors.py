"""The errors that every run states."""

import json

import jax
import numpy as np
import pytest

import tdecg_opt as td
from tests import error_coverage, two_atoms

TIMES = [0.0, 1.0, 4.0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [50, 51, 54])
def test_they_cover_cases_that_the_rules_were_not_set_on(seed):
    """Two atoms, four atoms and the ideal gas, by both methods."""
    for found, truth in error_coverage.case(seed).values():
        assert error_coverage.worst_miss(found, truth)[0] < 4


@pytest.mark.filterwarnings("ignore::tdecg_opt.AccuracyWarning")
@pytest.mark.parametrize("basis", [4, 16])
def test_they_cover_the_exact_solution(basis):
    model = td.Model((1, 1), td.Trap(0.7, 1.5), td.Scattering(1.3, -0.15))
    run, potential = td.simulate(model, TIMES, basis), model.potential()
    exact = two_atoms.solve([0.7, 1.5], lambda r: np.asarray(potential(r)), TIMES)
    assert abs(run.relative_energy - exact.relative_energy) < 2 * run.error("relative_energy")
    assert np.all(np.abs(run.aspect_ratio - exact.aspect_ratio) < 3 * run.error("aspect_ratio"))
    assert np.all(run.error("aspect_ratio") < {4: 0.03, 16: 1e-4}[basis])


def test_a_small_basis_says_so():
    with pytest.warns(td.AccuracyWarning, match="aspect_ratio has an error .* than 6"):
        run = td.simulate(td.Model((2, 2)), [0, 10.5], 6)
    assert abs(run.asymptotic_aspect_ratio - 0.875) < 2 * run.error("asymptotic_aspect_ratio")
    unitary = td.Model((1, 1), td.Trap(1, 1, 1), td.Scattering3D(0, 1e-4))
    with pytest.warns(td.AccuracyWarning, match="take a larger basis"):
        ground = td.ground_state(unitary)
    assert abs(ground.relative_energy - 0.5) < ground.error("relative_energy")


def test_they_are_printed_drawn_and_listed(pair_run):
    listed = pair_run.as_dict() | pair_run.ground.as_dict()
    names = [name for name in listed if any(word in name for word in ("width", "ratio", "_energy"))]
    assert all(f"{name}_error" in names for name in names if not name.endswith("_error"))
    json.dumps(jax.tree.map(lambda x: np.asarray(x).tolist(), listed))
    assert str(pair_run).count("±") == 3 + 5 * len(pair_run.times)
    assert td.plot.aspect_ratio(pair_run).collections
    with pytest.raises(td.InputError, match="must be one of"):
        pair_run.error("ratio")


def test_they_pass_through_jit_and_stay_out_of_derivatives():
    def found(g):
        ground = td.ground_state(td.Model((1, 1), td.Trap(1), td.Contact(g)), 6)
        return ground.relative_energy, ground.error("relative_energy")

    assert jax.jit(found)(1.0)[1] == found(1.0)[1] > 0
    slope, error = jax.grad(found, has_aux=True)(1.0)
    assert slope > 0 and np.isnan(error)
