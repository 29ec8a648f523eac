import equinox as eqx
import jax
import numpy as np
import optax
import pytest

import tdecg_opt as td
from tests.approx import approx

MODEL = td.Model((1, 1), protocol=td.Protocol(trap=td.Through([1, 2], [1.0, 1.0])))


@pytest.mark.parametrize("is_partitioned", [True, False])
def test_only_the_free_numbers_move_and_they_keep_their_bounds(is_partitioned):
    free = td.Free(MODEL, {"ln_kf_a": (1.0, None), "trap[0].values[1]": (None, None)})
    model = eqx.filter(MODEL, free.mask) if is_partitioned else MODEL
    optimiser = free.bounded(optax.adam(0.1))
    state = optimiser.init(model)
    for _ in range(3):
        updates, state = optimiser.update(jax.tree.map(np.ones_like, model), state, model)
        model = eqx.apply_updates(model, updates)
    model = eqx.combine(model, MODEL)
    assert model.interaction.ln_kf_a == 1 and model.interaction.sigma == MODEL.interaction.sigma
    assert model.protocol.channels["trap"][0].values.tolist() == approx([1, 0.7])


def test_a_start_outside_the_bounds_is_refused():
    with pytest.raises(td.InputError, match="ln_kf_a starts outside"):
        td.Free(MODEL, {"ln_kf_a": (2, 3)})


@pytest.mark.parametrize("optimum", [0.93, 1.31, 2.2])
def test_a_line_search_reaches_a_smooth_optimum(optimum):
    def gain(model):
        return -jax.numpy.cosh(2 * (model.interaction.ln_kf_a - optimum))

    found = td.design(gain, td.Model((1, 1)), {"ln_kf_a": (0.5, 2.5)}, optimiser=optax.lbfgs())
    assert found.converged and found.parameters["ln_kf_a"] == approx(optimum, abs=0.005)


def test_a_design_on_noisy_slopes_has_not_converged():
    def gain(model):
        noise = td.runs.Gradient(np.ones(1), np.ones(1), np.ones(1))
        td.runs.derivatives.gradient.delivered([noise])
        return model.interaction.ln_kf_a

    with pytest.warns(td.AccuracyWarning, match="mostly noise"):
        found = td.design(gain, td.Model((1, 1)), {"ln_kf_a": (0.5, 2.5)}, steps=3)
    assert not found.converged


def test_a_fit_on_noisy_slopes_has_not_converged():
    class Unsure(td.CentralDifference):
        def forward(self, request, solution=None):
            found = super().forward(request, solution)
            return found._replace(errors=found.slopes)

    synthetic = [td.Measurement((1, 1), 1.0, 0.962, 0.002)]
    with pytest.warns(td.AccuracyWarning, match="slope in ln_kf_a is mostly noise"):
        assert not td.fit(synthetic, derivative=Unsure(), simulation_error=False).converged
