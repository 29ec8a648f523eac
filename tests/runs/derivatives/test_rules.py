import equinox as eqx
import jax
import numpy as np
import pytest

import tdecg_opt as td
from tests.approx import approx
from tests.two_atoms import solve

FREE = td.DoubleGaussian(0, 0)


@pytest.mark.slow
def test_derivatives_of_two_atoms_match_the_reference(exact):
    def ratios(x):
        model = td.Model(
            (1, 1), td.Trap(x["omega_x"], 1.63), td.Scattering(x["ln_kf_a"], x["effective_range"])
        )
        return td.simulate(model, exact["times"]).aspect_ratio

    found = jax.jacfwd(ratios)({"omega_x": 0.615, "ln_kf_a": 1.15, "effective_range": -0.2})
    for name, wanted in exact["d_aspect_ratio"].items():
        np.testing.assert_allclose(found[name], wanted, atol=0.01 * np.abs(wanted[1:]).max())


@pytest.mark.parametrize(
    "interaction",
    [td.DoubleGaussian(86.0, 19.2), td.GaussianSum([20.0], [0.2]), td.Scattering()],
    ids=lambda interaction: type(interaction).__name__,
)
@pytest.mark.slow
@pytest.mark.parametrize("rule", [None, td.CentralDifference()], ids=["default", "differences"])
def test_the_gradient_in_every_field_matches_the_oracle(interaction, rule):
    def exact_width(model):
        potential = model.potential()
        return solve(model.trap.frequencies, lambda r: np.asarray(potential(r)), [0.5], 6).widths[
            0, 0
        ]

    model = td.Model((1, 1), None, interaction)
    found = jax.tree.leaves(
        eqx.filter_grad(lambda m: td.simulate(m, [0.5], derivative=rule).width_x[0])(model)
    )
    leaves, structure = jax.tree.flatten(model)
    for index, slope in enumerate(found):
        low, high = (
            exact_width(structure.unflatten([x + h * (k == index) for k, x in enumerate(leaves)]))
            for h in (-1e-4, 1e-4)
        )
        np.testing.assert_allclose(slope, (high - low) / 2e-4, rtol=0.01 if rule else 0.03)


def free_width(omega, time=2.0):
    return td.simulate(td.Model((1, 1), td.Trap(omega, 1.0), FREE), [time], basis=1).width_x[0]


def exact_free_width(omega, time=2.0):
    return ((1 + (omega * time) ** 2) / (2 * omega)) ** 0.5


@pytest.mark.parametrize(
    "transform",
    [
        jax.vmap,
        lambda f: jax.jit(jax.vmap(f)),
        lambda f: jax.vmap(jax.grad(f)),
        lambda f: jax.jit(jax.vmap(jax.jacfwd(f))),
        lambda f: jax.grad(lambda x: jax.vmap(jax.jit(f))(x).sum()),
    ],
    ids=["vmap", "jit", "grad", "jacfwd", "grad of jit"],
)
def test_transformations_compose(transform):
    omegas = np.array([0.8, 1.5])
    np.testing.assert_allclose(
        transform(free_width)(omegas), transform(exact_free_width)(omegas), rtol=1e-3
    )


@pytest.mark.slow
def test_a_whole_run_comes_out_of_jit():
    model = td.Model((1, 1), None, FREE)
    compiled = jax.jit(lambda m, t: td.simulate(m, t, basis=3))(model, np.array([0.0, 10.0]))
    assert eqx.tree_equal(compiled, td.simulate(model, [0, 10], basis=3))


def test_bad_values_under_jit_are_refused_when_it_runs():
    with pytest.raises(Exception, match="omega_x must be positive"):
        jax.jit(free_width)(-1.0).block_until_ready()


def test_there_are_no_quiet_zeros():
    def weight(omega):
        run = td.simulate(td.Model((1, 1), td.Trap(omega, 1.0), FREE), [1.0], basis=1)
        return run.states[0].shapes.real.sum()

    assert np.isnan(jax.grad(weight)(1.0))
    assert jax.grad(free_width, 1)(1.0, 2.0) == approx(
        jax.grad(exact_free_width, 1)(1.0, 2.0), rel=1e-5
    )


RULES = [td.Automatic(), td.Adjoint(), td.CentralDifference(), td.TrueTangent()]


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: type(rule).__name__)
@pytest.mark.parametrize("mode", [jax.jacfwd, jax.jacrev])
def test_an_output_that_is_nan_spoils_no_other(rule, mode):
    def outputs(omegas):
        run = td.simulate(
            td.Model((1, 1), td.Trap(*omegas), FREE), [0.0, 2.0], basis=1, derivative=rule
        )
        return {"widths": run.width_x, "limit": run.asymptotic_aspect_ratio}

    found = mode(outputs)(np.array([0.8, 1.0]))
    wanted = [[jax.grad(exact_free_width)(0.8, time), 0] for time in (0.0, 2.0)]
    np.testing.assert_allclose(found["widths"], wanted, rtol=2e-3, atol=1e-4)
    assert np.isnan(found["limit"]).all()


@pytest.mark.parametrize(
    ("potential", "options"),
    [
        (FREE, {"basis": 4}),
        (td.DoubleGaussian(10, 0.5, 0.3), {"basis": 4, "regularisation": td.PseudoInverse()}),
    ],
    ids=["no interaction", "pseudo-inverse"],
)
def test_the_true_tangent_at_the_edges(potential, options):
    def width(omega, rule):
        model = td.Model((1, 1), td.Trap(omega, 1.0), potential)
        return td.simulate(model, [0.3], derivative=rule, **options).width_x[0]

    found, wanted = (
        jax.grad(width)(0.8, rule) for rule in (td.TrueTangent(), td.CentralDifference())
    )
    assert found == approx(wanted, rel=5e-3)


@pytest.mark.parametrize(
    "twice",
    [jax.hessian, lambda f: jax.grad(jax.grad(f)), lambda f: jax.jit(jax.jacfwd(jax.jacfwd(f)))],
    ids=["hessian", "reverse", "forward"],
)
def test_second_derivatives_are_refused_with_advice(twice):
    with pytest.raises(td.InputError, match=r"first derivatives only.* Surface"):
        twice(free_width)(1.0)


class Box:
    pass


@pytest.mark.parametrize("transform", [jax.grad, jax.jacfwd, jax.jit], ids=lambda t: t.__name__)
@pytest.mark.parametrize("is_hidden", [False, True])
def test_a_traced_value_in_the_function_of_observe_is_refused(transform, is_hidden):
    def scaled(factor):
        (box := Box()).factor, model = factor, td.Model((1, 1), None, FREE)
        function = (
            (lambda g: box.factor * g.width_x) if is_hidden else (lambda g: factor * g.width_x)
        )
        return td.observe(function, model, None, basis=1)

    with pytest.raises(td.InputError, match="closes over a value"):
        transform(scaled)(2.0)


def test_a_rule_of_ones_own_needs_only_a_forward_product():
    class Doubled(td.runs.Derivative):
        def forward(self, request, solution=None):
            found = td.CentralDifference().forward(request, solution)
            return found._replace(slopes=jax.tree.map(lambda slope: 2 * slope, found.slopes))

    def width(omega):
        model = td.Model((1, 1), td.Trap(omega, 1.0), FREE)
        return td.simulate(model, [2.0], basis=1, derivative=Doubled()).width_x[0]

    assert jax.grad(width)(0.8) == approx(2 * jax.grad(exact_free_width)(0.8), rel=1e-3)


@pytest.mark.slow
def test_local_processes_give_the_same_gradient():
    def width(omegas, executor):
        model = td.Model((1, 1), td.Trap(*omegas), FREE)
        return td.simulate(model, [2.0], basis=1, executor=executor).width_x[0]

    with td.local_processes(1) as executor:
        for mode in (jax.jacfwd, jax.grad):  # differences, and the adjoint
            found, wanted = (mode(width)(np.array([0.8, 1.0]), each) for each in (executor, None))
            np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-12)
