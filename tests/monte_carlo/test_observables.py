"""Against the closed forms of the Gaussians, which are exact for two atoms."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.monte_carlo.ansatz.shells import larger_first
from tdecg_opt.monte_carlo.ansatz.start import first_guess
from tdecg_opt.monte_carlo.observables import means
from tdecg_opt.monte_carlo.stages.results import _state, hamiltonian_of
from tdecg_opt.observables.density_matrix import oscillator_functions
from tests.approx import approx

X, Y = np.linspace(-2, 2, 9), np.linspace(-1.5, 1.5, 7)


FEW, K = {"draws": 60_000}, np.array([0, 0.7, 1.5, 3])


@pytest.mark.parametrize("index", [0, 2])
@pytest.mark.parametrize(
    ("function", "within"),
    [
        (lambda state: td.density(state, X, Y), 0.015),
        (lambda state: td.density(state=state, x=X, spin="up"), 0.015),
        (lambda state: td.pair_density(state, X, Y, [0.25, 0.2]), 0.06),
        (lambda state: td.pair_density(state, X, None, [0.25]), 0.04),
        (lambda state: td.correlator(state, X, Y, [0.25, 0.2], "position"), 0.07),
        (lambda state: td.relative_density(state, X + 0.2, Y, "position"), 0.07),
        (lambda state: td.relative_correlator(state, X + 0.2, Y, "position"), 0.07),
    ],
)
def test_a_density(walked_pair, pair_run, index, function, within):
    found, true = function(walked_pair.states[index]), function(pair_run.states[index])
    np.testing.assert_allclose(found, true, atol=within * np.abs(true).max())


MAPS = {
    "density": lambda state, **more: td.density(state, X, Y, "momentum", **more),
    "marginal": lambda state, **more: td.density(state, X, None, "momentum", **more),
    "correlator": lambda state, **more: td.correlator(state, X, Y, [0.5, -0.8], **more),
    "relative": lambda state, **more: td.relative_correlator(state, X, Y, **more),
    "total": lambda state, **more: td.total_correlator(state, X, Y, **more),
    "pairing": lambda state, **more: td.pairing_correlator(state, K, **more),
    "close": lambda state, **more: td.close_pairs(state, 1.0, "momentum", 3.0, **more),
    "blurred": lambda state, **more: td.correlator(state, X, Y, [0.3, 0.2], "position", **more),
}


@pytest.mark.parametrize("name", MAPS)
def test_a_blurred_map_is_that_of_the_gaussians(walked_pair, pair_run, name):
    found = MAPS[name](walked_pair.states[0], resolution=0.4, **FEW)
    true = MAPS[name](pair_run.states[0], resolution=0.4)
    peak = np.abs(true).max()
    assert np.all(np.abs(found - true) < 4.5 * found.error + 0.02 * peak)
    assert 0 < found.error.max() < 0.08 * peak


def ideal_state(atoms, trap=(1.0, 1.0), chirp=0.0):
    """Its parameters are exact. A chirp is the phase exp(i chirp x²/2) of a cloud that expands."""
    model = td.Model(
        atoms,
        td.Trap(*trap),
        td.DoubleGaussian(0, 0),
        parity="xy" if atoms[0] != atoms[1] else None,
    )
    own = hamiltonian_of(model, model.potential())
    trial = first_guess(larger_first(atoms), 1, own, model.system.odd)
    parameters = trial.parameters + 0j
    parameters[0] += 0.5j * chirp * trial.sizes[0] ** 2
    centre, widths = np.array(trap) - [1j * chirp, 0], np.array([trial.sizes] * 2)
    return _state(model, trial._replace(parameters=parameters), centre, widths)


def shells(squares, filled):
    """The density of so many closed shells of a round trap with ω = 1, in either space."""
    u, v = np.sqrt(squares), 0 * squares
    levels = [(a, total - a) for total in range(filled) for a in range(total + 1)]
    each = (oscillator_functions(1 + 0j, 4, q) for q in (u, v))
    x, y = (np.abs(own) ** 2 for own in each)
    return sum(x[a] * y[b] for a, b in levels) / len(levels)


@pytest.mark.parametrize("chirp", [0.0, 0.75])
def test_twelve_free_atoms_have_their_exact_momenta(chirp):
    state, stretch = ideal_state((6, 6), chirp=chirp), np.hypot(1, chirp)
    found = td.density(state, 2 * X, Y, "momentum", draws=8000)
    true = shells((2 * X[:, None] / stretch) ** 2 + Y**2, 3) / stretch
    assert np.all(np.abs(found - true) < 4.5 * found.error + 0.003 * true.max())
    assert (
        0.6 < np.std((found - true) / found.error) < 1.5 and found.error.max() < 0.04 * true.max()
    )
    paired = td.pairing_correlator(state, K, resolution=0.5, draws=2000)
    assert np.all(np.abs(paired) < 4.5 * paired.error)


@pytest.mark.parametrize("atoms", [(3, 1), (1, 3)])
def test_each_spin_has_its_own_density_and_orbitals(atoms):
    state = ideal_state(atoms)
    for spin, count in zip(("up", "down"), atoms, strict=True):
        true = shells(X[:, None] ** 2 + Y**2, {1: 1, 3: 2}[count])
        for space in "position", "momentum":
            found = td.density(state, X, Y, space, spin, draws=20_000)
            assert np.all(np.abs(found - true) < 4.5 * found.error + 0.003 * true.max())
    matrix = td.one_body_matrix(state, "momentum", "up", size=6, trace=0.9, draws=20_000)
    wanted = np.arange(5) < atoms[0]
    assert np.abs(matrix.eigenvalues[:5] - wanted / atoms[0]).max() < 2 * matrix.error < 0.15
    up, down = td.sample(state, 300).by_spin
    assert ((up**2).mean() > (down**2).mean()) == (atoms[0] > atoms[1])


def test_the_matrix_of_a_cloud_in_flight_holds_its_momenta(walked_pair):
    state, points = walked_pair.states[1], np.column_stack([X, 0.3 + 0 * X])
    matrix = td.one_body_matrix(state, "momentum", size=10, trace=0.8, draws=100_000)
    true = td.density(state, X, [0.3], "momentum", **FEW)[:, 0]
    np.testing.assert_allclose(matrix(points, points).real, true, atol=0.08 * true.max())


def test_more_draws_shrink_the_error_and_an_executor_changes_no_bit(walked_pair):
    state = walked_pair.states[0]
    few, many = (td.density(state, X, Y, "momentum", draws=n) for n in (10_000, 160_000))
    assert few.error.mean() / many.error.mean() == approx(4, rel=0.25)
    assert many[2:4].error.shape == (2, 7) and type(many + 1) is np.ndarray
    means._means.clear()
    with ThreadPoolExecutor(3) as executor:
        again = td.density(state, X, Y, "momentum", draws=10_000, executor=executor)
    np.testing.assert_array_equal(again, few)


@pytest.mark.slow
def test_the_tail_of_the_momenta_follows_the_contact():
    """Far beyond kF it is that of one pair in the same potential, times the contacts' ratio."""
    six = td.ground_state(td.Model((3, 3)), method=td.MonteCarlo(2048))
    pair = td.ground_state(td.Model((1, 1), interaction=six.potential))
    axis = np.linspace(0, 9, 37)
    is_far = (np.abs(np.hypot(axis[:, None], axis) - 7.5) < 1.5) & (axis > 0) & (axis[:, None] > 0)
    tails = [
        3 * td.density(six.state, axis, axis, "momentum", resolution=0.5, draws=2e6)[is_far].sum(),
        td.density(pair.state, axis, axis, "momentum", resolution=0.5)[is_far].sum(),
    ]
    assert tails[0] / tails[1] == approx(six.contact / pair.contact, rel=0.1)


def test_shots_have_the_widths_of_their_run(walked_pair):
    state = walked_pair.states[3]
    shots = td.sample(state, 4000, chains=40, seed=3)
    value, error = shots.mean(lambda points: (points**2).mean(axis=2))
    assert np.all(np.abs(value - td.widths(state) ** 2) < 4 * error) and len(shots.points) == 40
    assert td.widths(state, "momentum")[0] == walked_pair.momentum_width_x[3]
    np.testing.assert_array_equal(shots.points, td.sample(state, 4000, chains=40, seed=3).points)


def test_the_amplitude(walked_pair, pair_run):
    points = 0.5 * np.random.default_rng(0).normal(size=(9, 2, 2))
    ratios = np.exp(walked_pair.states[1].log_amplitude(points)) / td.wavefunction(
        pair_run.states[1], points
    )
    assert np.abs(ratios / ratios.mean() - 1).max() == approx(0, abs=0.05)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("overlap", lambda state: td.overlap(state, state)),
        ("energy", lambda state: td.energy(state, td.DoubleGaussian(0, 0))),
        ("wavefunction", lambda state: td.wavefunction(state, np.zeros((2, 2)))),
        ("flow", lambda state: td.flow(state, X, Y)),
        ("two_body_matrix", td.two_body_matrix),
        ("dimer_population", lambda state: td.dimer_population(state, td.DoubleGaussian(9, 0))),
        ("evolve", lambda state: td.evolve(state, td.DoubleGaussian(0, 0), 1.0)),
        ("sample with space", lambda state: td.sample(state, space="momentum")),
    ],
)
def test_what_needs_closed_forms_is_refused_by_name(walked_pair, name, call):
    with pytest.raises(td.InputError, match=f"^{name}.* needs the closed forms"):
        call(walked_pair.states[0])


def test_the_verbs_of_the_gaussians_refuse_it(walked_pair):
    for call in (
        lambda: td.echo(walked_pair),
        lambda: td.otoc(walked_pair.ground, [0.1]),
        lambda: td.ground_state(walked_pair.model, start=walked_pair.ground),
    ):
        with pytest.raises(td.InputError, match="Gaussians"):
            call()
