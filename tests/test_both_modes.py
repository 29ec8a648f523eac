"""Every differentiable function, in forward mode against reverse mode, at the edges too."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt._support.linear import product
from tests.random_states import POTENTIAL, random_state

STATE, AXIS = random_state(0, 2, 1), np.array([-40.0, 0.0, 0.7])  # far out, the density underflows
POINTS = np.array([[[0.0, 0.0], [0.0, 0.0]], [[0.3, -1.0], [0.5, 0.2]]])


def assert_modes_agree(function, point, unknown=0):
    forward, reverse = (
        np.hstack([np.ravel(x) for x in jax.tree.leaves(mode(function)(point))])
        for mode in (jax.jacfwd, jax.jacrev)
    )
    np.testing.assert_allclose(reverse, forward, rtol=1e-7, atol=1e-10)
    assert np.isnan(forward).sum() == unknown
    assert np.nan_to_num(forward).any() or unknown == len(forward)


OF_STATES = {
    "widths": lambda s: (td.widths(s), td.widths(s, "momentum")),
    "energy": lambda s: td.energy(s, POTENTIAL, td.Trap(1, 2)),
    "overlap": lambda s: td.overlap(STATE, s).imag,
    "wavefunction": lambda s: td.wavefunction(s, POINTS, "momentum").real,
    "density": lambda s: td.density(s, AXIS, AXIS),
    "pair_density": lambda s: td.pair_density(s, AXIS, AXIS, [0.0, 0.0]),
    "relative_density": lambda s: td.relative_density(s, AXIS, AXIS),
    "correlator": lambda s: td.correlator(s, AXIS, AXIS, [0.0, 0.0]),
    "relative_correlator": lambda s: td.relative_correlator(s, AXIS, AXIS),
    "flow": lambda s: td.flow(s, AXIS, AXIS).density,
    "velocity": lambda s: jnp.nan_to_num(td.flow(s, AXIS, AXIS).velocity)[1:, 1:],
    "flow_slopes": td.flow_slopes,
    "dimer_population": lambda s: td.dimer_population(s, POTENTIAL),
    "one_body_matrix": lambda s: td.one_body_matrix(s, size=3).eigenvalues[:1],
    "two_body_matrix": lambda s: td.two_body_matrix(s, size=2).eigenvalues[:1],
}
QUICK = ("overlap", "velocity")


@pytest.mark.filterwarnings("ignore::tdecg_opt.AccuracyWarning")
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=() if n in QUICK else pytest.mark.slow) for n in OF_STATES]
)
def test_functions_of_a_state(name):
    def function(x):
        return OF_STATES[name](
            td.State(STATE.weights * x[0] ** np.arange(2), STATE.shapes * x[1], STATE.centre)
        )

    assert_modes_agree(function, np.array([0.0, 1.1]))  # one Gaussian has no weight


@pytest.mark.parametrize(
    ("interaction", "point", "unknown"),
    [
        (td.Scattering, [1.15, -0.2], 0),
        (td.DoubleGaussian, [-5.0, 0.0], 2),
    ],
    ids=["scattering", "no dimer"],
)
@pytest.mark.slow
def test_calibration(interaction, point, unknown):
    assert_modes_agree(
        lambda x: td.calibrate(td.Model((1, 1), None, interaction(*x))), np.array(point), unknown
    )


@pytest.mark.slow
def test_the_dimer_and_the_tight_trap():
    def function(x):
        potential = td.Model((1, 1), None, td.Quasi2D(*x)).potential()
        return td.dimer_wavefunction(potential, np.array([0.0, 0.3, 50.0])), potential(np.zeros(1))

    assert_modes_agree(function, np.array([-0.8, 3.5]))


@pytest.mark.parametrize(("quantity", "unknown"), [("aspect_ratio", 0), ("width_x", 2)])
@pytest.mark.parametrize("point", [[1.15, -0.2], [0.8, -0.1]], ids=["middle", "corner"])
def test_the_surface(point, quantity, unknown):
    def function(x):
        return td.paper_surface()(
            td.Model((3, 3), None, td.Scattering(*x)), [0, 5, 30, np.inf], quantity
        )

    assert_modes_agree(function, np.array(point), unknown)


def test_a_number_that_the_surface_holds_fixed_spoils_no_other():
    def function(x):
        return td.paper_surface()(
            td.Model((3, 3), td.Trap(x[0], 1.63), td.Scattering(x[1])), [np.inf]
        )

    assert_modes_agree(function, np.array([0.615, 1.15]), unknown=1)


def test_the_surface_has_second_derivatives():
    def ratio(x):
        return td.paper_surface()(td.Model((2, 2), None, td.Scattering(x)), [np.inf])[0]

    wanted = (ratio(1.16) - 2 * ratio(1.15) + ratio(1.14)) / 1e-4
    np.testing.assert_allclose(jax.hessian(ratio)(1.15), wanted, rtol=1e-3)


@pytest.mark.slow
def test_protocols_at_their_kinks_and_with_the_trap_off():
    def function(x):
        protocol = td.Protocol(
            trap=[td.Ramp(x[0], x[1]), td.Through([1, 2], x)], strength=td.Modulate(*x)
        )
        model = td.Model((1, 1), None, POTENTIAL, protocol)
        return [(model.frequencies(t), model.potential(t)(0.0)) for t in (0, 1, 9)], td.roughness(
            model
        )

    assert_modes_agree(function, np.array([0.0, 1.0]))


@pytest.mark.parametrize("mode", [jax.jacfwd, jax.jacrev])
def test_a_product_keeps_unknown_slopes_in_their_places(mode):
    matrices = np.array([[[1, np.nan], [3, 4]], [[np.nan, 2], [3, 4]]])
    slopes = jax.jit(jax.vmap(lambda matrix: mode(lambda x: product(matrix, x))(np.ones(2))))
    np.testing.assert_array_equal(slopes(matrices), matrices)
