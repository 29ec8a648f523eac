"""The place for a method: its options, and a new one that touches nothing else."""

from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt import runs
from tests.approx import approx

PAIR = td.Model((1, 1), None, td.DoubleGaussian(0, 0))


def test_the_short_forms_are_the_methods_options():
    options = {"basis": 2, "seed": 3, "stepper": td.WMethod(1e-4)}
    short = td.simulate(PAIR, [0.5], **options)
    whole = td.simulate(PAIR, [0.5], method=td.CorrelatedGaussians(**options))
    mixed = td.simulate(PAIR, [0.5], 2, method=td.CorrelatedGaussians(None, 3, td.WMethod(1e-4)))
    assert eqx.tree_equal(short.as_dict()["width_x"], whole.width_x, mixed.width_x)
    assert short.method == whole.method == td.gaussians.settings_for(PAIR, **options)
    with pytest.raises(td.InputError, match="basis is given twice"):
        td.simulate(PAIR, [0.5], 4, method=td.CorrelatedGaussians(2))


@pytest.mark.parametrize(
    "verb",
    [
        lambda **o: td.ground_state(PAIR, **o),
        lambda **o: td.observe(id, PAIR, [1], **o),
        lambda **o: td.estimate(PAIR, **o),
        lambda **o: td.scan([PAIR], [1], **o),
        lambda **o: td.converge(PAIR, [1], **o),
        lambda **o: td.sensitivity(td.Model(), [1], **o),
        lambda **o: td.fit([td.Measurement((3, 3), 5, 1.06, 0.01)], **o),
        lambda **o: td.build_surface(td.Model(), {"ln_kf_a": (1, 1.2)}, **o),
    ],
)
def test_a_wrong_option_is_named_at_the_call(verb):
    with pytest.raises(
        td.InputError, match="no option 'steper' here; did you mean stepper"
    ) as error:
        verb(steper=td.WMethod())
    assert isinstance(error.value, TypeError)


def test_the_limit_on_the_atoms_is_the_methods():
    with pytest.raises(td.InputError, match="too many for Gaussians"):
        td.ground_state(td.Model((6, 6)), method=td.CorrelatedGaussians())


class Cloud(runs.Wavefunction):
    sizes: jax.Array
    system: td.System = eqx.field(static=True)
    is_unknown: ClassVar = False


class Silent(runs.SearchReport, runs.FlightReport):
    residual: jax.Array
    asymptotic_error: jax.Array
    limit: ClassVar = runs.Estimate(np.nan, np.nan)
    trusted_until: ClassVar = np.inf
    doubt: ClassVar = ""

    def summary(self):
        return {}


@pytest.fixture
def ideal(monkeypatch):
    """A whole method: the closed form for two atoms that do not interact."""
    monkeypatch.setattr(runs.method, "METHODS", dict(runs.METHODS))

    class Ideal(runs.Method):
        name: ClassVar = "ideal"
        result_types: ClassVar = Cloud, Silent, Silent

        def refusal(self, model):
            return "" if model.atoms == (1, 1) else "only pairs are ideal"

        def settled(self, model, is_moving=True):
            return self

        def solve(self, model, times, start, tools):
            return self.placeholder(model, times)

        def placeholder(self, model, times):
            omega, zero = model.trap.frequencies, jnp.zeros(())

            def widths(t):
                return (*jnp.sqrt((1 + (omega * t) ** 2) / (2 * omega)), *jnp.sqrt(omega / 2))

            state, energy = Cloud(omega, model.system), omega.sum() / 2
            report = Silent(jnp.zeros(1), zero)
            ground = td.GroundState(
                model, model.potential(), state, energy, energy / 2, *widths(0), report, self.seed
            )
            if times is None:
                return runs.Solution(ground, ())
            times = jnp.asarray(times)
            series = times, (state,) * len(times), *jax.vmap(widths)(times)
            return runs.Solution(td.Run(ground, self, *series, zero, zero, report, "0"), ())

        def estimate(self, model, times):
            return td.Cost(0, 0, 0, 0)

        def rungs(self):
            return {"seed": [self.seed]}

        def derivative(self):
            return td.CentralDifference()

    return Ideal()


def test_a_new_method_serves_every_verb(ideal, tmp_path):
    def width(trap):
        return td.simulate(td.Model((1, 1), trap, PAIR.interaction), [2.0], method=ideal).width_x[0]

    assert jax.jit(jax.grad(width))(td.Trap(1.0, 1.0)).omega_x == approx(3 / 40**0.5, rel=2e-3)
    run = td.converge(PAIR, [2.0], method=ideal).reference
    run.save(tmp_path / "run.h5")
    assert td.load(tmp_path / "run.h5").method == ideal and "ideal" in str(run)
    synthetic = td.MeasuredWidth((1, 1), 2.0, "width_x", float(width(td.Trap(0.9, 1.0))), 0.001)
    fit = td.fit([synthetic], PAIR, "omega_x", method=ideal)
    assert fit.parameters["omega_x"].value == approx(0.9, abs=1e-3)
    with pytest.raises(td.InputError, match="basis is no option of Ideal"):
        td.simulate(PAIR, [1.0], 4, method=ideal)
    with pytest.raises(td.InputError, match="needs CorrelatedGaussians"):
        td.echo(run)
