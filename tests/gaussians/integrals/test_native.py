"""The native kernel against the portable one, which is its specification."""

import tomllib
import warnings
from pathlib import Path

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tdecg_opt as td
from tdecg_opt.gaussians.basis import Gaussians
from tdecg_opt.gaussians.integrals import Operator, applied, choice, inverse_of, native
from tdecg_opt.gaussians.integrals.dense import takes_plain_integers
from tests.approx import approx
from tests.random_states import HAMILTONIAN, POTENTIAL, random_gaussians

PORTABLE = td.PortableKernel()
TASKS = {
    "elements": lambda k, s: k.elements(s.shapes[:2], s.shapes, HAMILTONIAN),
    "squares": lambda k, s: [k.squares(s.shapes[:2], s.shapes, HAMILTONIAN)],
    "slopes": lambda k, s: k.slopes(s.shapes[:2], s.shapes, HAMILTONIAN),
    "metric": lambda k, s: k.metric(s, HAMILTONIAN),
    "hessian": lambda k, s: k.hessian(s, HAMILTONIAN),
    "moments": lambda k, s: [k.moments(s, s.shapes[::-1])],
    "stiffness": lambda k, s: [k.stiffness(s, HAMILTONIAN, s.shapes[::-1])],
    "spreads": lambda k, s: k.spreads(s.shapes),
    "diagonal": lambda k, s: k.diagonal(s.shapes, HAMILTONIAN),
    "mirrored": lambda k, s: k.elements(s.shapes, s.shapes, HAMILTONIAN),
}
try:
    BEST = native.load_library().tdecg_best_instruction_set()
except OSError as error:
    pytest.skip(f"no native kernel: {error}", allow_module_level=True)


def assert_agree(task, state):
    wanted = TASKS[task](PORTABLE, state)
    for instructions in native.INSTRUCTION_SETS[: BEST + 1]:
        found = TASKS[task](td.NativeKernel(2, instructions), state)
        for mine, theirs in zip(found, wanted, strict=True):
            assert mine.dtype == theirs.dtype
            assert np.abs(mine - theirs).max() < 1e-10 * np.abs(theirs).max()


@pytest.mark.parametrize("task", TASKS)
@settings(max_examples=3)
@given(seed=st.integers(0, 999), chirp=st.sampled_from([0.1, 3.0, 100.0]))
def test_agreement_for_six_atoms(task, seed, chirp):
    assert_agree(task, random_gaussians(seed, 9, 5, chirp, decades=3))


@pytest.mark.parametrize(("dimension", "count"), [(1, 17), (3, 11), (7, 2)])
def test_agreement_for_other_atom_numbers(dimension, count):
    assert_agree("hessian", random_gaussians(0, count, dimension, chirp=10.0, decades=3))


@pytest.mark.parametrize("task", ["hessian", "moments"])
def test_agreement_in_real_arithmetic(task):
    assert_agree(task, Gaussians(*(x.real for x in random_gaussians(0, 10, 3))))


@pytest.mark.parametrize("instructions", native.INSTRUCTION_SETS[: BEST + 1])
@pytest.mark.parametrize("dimension", [1, 5])
def test_single_precision_rounds_the_large_matrices_and_nothing_else(instructions, dimension):
    kernel, state = td.NativeKernel(2, instructions), random_gaussians(0, 9, dimension, 3.0)
    (*slopes, metric), (*same, rounded) = (kernel.metric(state, HAMILTONIAN, x) for x in (0, True))
    stiffness = [kernel.stiffness(state, HAMILTONIAN, state.shapes, x) for x in (False, True)]
    assert np.array_equal(slopes, same)
    for exact, found in ((metric, rounded), stiffness):
        assert found.dtype == np.complex64
        assert np.abs(found - exact).max() < 2e-6 * np.abs(exact).max()


@pytest.mark.parametrize("is_positive", [True, False])
def test_solves_in_single_precision(is_positive):
    noise = np.random.default_rng(0).normal(size=(61, 60, 2)) @ [1, 1j]
    matrix, vector = noise[1:] @ noise[1:].conj().T if is_positive else noise[1:], noise[0]
    solve = jax.jit(lambda m, shift: inverse_of(m, shift, is_positive)(applied(m, vector)))
    wanted = np.linalg.solve(matrix + 0.5 * np.eye(60), matrix @ vector)
    np.testing.assert_allclose(solve(matrix.astype("c8"), 0.5), wanted, atol=1e-3)
    assert np.isnan(solve(np.zeros((60, 60), "c8"), 0.0)).all()


@pytest.mark.parametrize(
    "system",
    [
        td.System((2, 1), 1, (0,)),
        td.System((2, 1), 3),
        pytest.param(td.System((3, 1), 3, (0, 2)), marks=pytest.mark.slow),
    ],
)
def test_agreement_for_other_spins_directions_and_parities(system):
    parts = [random_gaussians(seed, 3, system.coordinates, 3.0).shapes for seed in (0, 1)]
    state = Gaussians(np.array([1, 2j, -1]), np.concatenate(parts, axis=1)[:, : system.directions])
    operator = Operator.hamiltonian(POTENTIAL, np.array([0.7, 1.4, 1.1])[: system.directions])
    found, wanted = (
        [*kernel.hessian(state, operator), kernel.squares(state.shapes, state.shapes, operator)]
        for kernel in (td.NativeKernel().on(system), PORTABLE.on(system))
    )
    for mine, theirs in zip(found, wanted, strict=True):
        assert np.abs(mine - theirs).max() < 1e-10 * np.abs(theirs).max()


def test_the_result_does_not_depend_on_the_threads():
    state = random_gaussians(0, 12, 5)
    one, many = (td.NativeKernel(threads).metric(state, HAMILTONIAN) for threads in (1, 3))
    assert all(np.array_equal(a, b) for a, b in zip(one, many, strict=True))


def test_derivatives_of_the_native_kernel():
    shapes = random_gaussians(0, 2, 1).shapes

    def energy(scale):
        return td.NativeKernel().elements(scale * shapes, shapes, HAMILTONIAN)[1].sum().real

    np.testing.assert_allclose(
        jax.grad(energy)(1.0), (energy(1 + 1e-5) - energy(1 - 1e-5)) / 2e-5, rtol=1e-6
    )


def test_wrong_shapes_never_reach_the_native_code():
    with pytest.raises(td.InputError, match="shapes"):
        td.NativeKernel().elements(np.ones((1, 2, 3, 3)), np.ones((1, 2, 1, 1)), HAMILTONIAN)


@pytest.mark.slow
def test_without_the_library_the_portable_kernel_runs_and_says_so_once(monkeypatch):
    def missing():
        raise OSError("it was not built")

    assert isinstance(td.default_kernel(), td.NativeKernel)
    monkeypatch.setattr(choice, "load_library", missing)
    choice.default_kernel.cache_clear()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            run = td.simulate(td.Model((1, 1), None, td.DoubleGaussian(0, 0)), [1.0], basis=1)
            assert isinstance(td.default_kernel(), td.PortableKernel)
    finally:
        choice.default_kernel.cache_clear()
    assert [warning.category for warning in caught] == [td.SlowKernelWarning]
    assert float(run.width_x[0]) == approx(np.sqrt((1 + 0.615**2) / (2 * 0.615)), rel=1e-5)


def test_beside_a_gpu_jobs_take_the_native_kernel_to_the_cpu(monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    choice.default_kernel.cache_clear()
    kernel, shapes = td.default_kernel(), random_gaussians(0, 7, 1).shapes
    assert isinstance(kernel, td.NativeKernel)

    def calls_native(platform):
        traced = jax.jit(lambda s: kernel.elements(s, s, HAMILTONIAN)).trace(shapes)
        return "@tdecg" in traced.lower(lowering_platforms=(platform,)).as_text()

    assert calls_native("cpu") and not calls_native("cuda")
    devices = []
    ideal = td.Model((1, 1), None, td.DoubleGaussian(0, 0))
    td.ground_state(ideal, 1, progress=lambda *_: devices.append(jax.config.jax_default_device))
    assert set(devices) == {jax.devices("cpu")[0]}


def test_the_kernel_is_built_against_the_oldest_jax():
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())
    (oldest,) = [d.removeprefix("jax>=") for d in project["project"]["dependencies"] if "jax>" in d]
    assert any(each.startswith(f"jaxlib=={oldest}") for each in project["build-system"]["requires"])


@pytest.mark.parametrize(("kind", "is_plain"), [("int", True), ("int64_t", False), ("long", False)])
def test_a_lapack_with_long_integers_is_left_to_jax(kind, is_plain):
    signature = f"void (char *, {kind} *, __pyx_t_float_complex *, {kind} *, {kind} *)"
    assert takes_plain_integers(signature) == is_plain
