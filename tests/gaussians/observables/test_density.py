import jax
import numpy as np
import pytest

import tdecg_opt as td
from tests.approx import approx
from tests.random_states import random_state


@pytest.mark.parametrize("space", ["position", "momentum"])
@pytest.mark.parametrize("dimension", [1, 3, 5])
def test_density_integrates_to_one_and_gives_the_widths(space, dimension):
    state = random_state(dimension, 3, dimension)
    (x, dx), (y, dy) = (np.linspace(-12, 12, n, retstep=True) for n in (161, 151))
    density = np.asarray(td.density(state, x, y, space)) * dx * dy
    assert density.shape == (161, 151)
    assert density.min() > -1e-14
    assert density.sum() == approx(1, abs=1e-9)
    moments = [density.sum(axis=1) @ x**2, density.sum(axis=0) @ y**2]
    np.testing.assert_allclose(np.sqrt(moments), td.widths(state, space), rtol=1e-8)


@pytest.mark.parametrize("space", ["position", "momentum"])
def test_two_atom_density_from_the_wavefunction_on_a_grid(space):
    state = random_state(0, 3, 1)
    axis, step = np.linspace(-12, 12, 241, retstep=True)
    first, second = axis[:, None], axis[None, :]
    fourier = np.exp(-1j * first * second) * step / np.sqrt(2 * np.pi)
    products = []
    for a, c in zip(state.shapes[:, :, 0, 0].T[..., None, None], state.centre, strict=True):
        exponent = a * (first - second) ** 2 + c * (first + second) ** 2
        values = (a.real * c.real) ** 0.25 * np.exp(-exponent / 4)
        values = fourier @ values @ fourier if space == "momentum" else values
        products.append(np.einsum("iab,jab->ija", values.conj(), values))
    wanted = np.einsum("i,j,ijx,ijy->xy", state.weights.conj(), state.weights, *products).real
    wanted /= wanted.sum() * step**2
    np.testing.assert_allclose(td.density(state, axis, axis, space), wanted, atol=1e-8)


def test_density_and_widths_are_differentiable_in_the_state():
    state = random_state(0, 2, 1)

    def total(scale):
        scaled = td.State(state.weights, scale * state.shapes, state.centre)
        return td.density(scaled, [0.3], [0.1])[0, 0] + td.widths(scaled)[0]

    np.testing.assert_allclose(
        jax.grad(total)(1.0), (total(1 + 1e-5) - total(1 - 1e-5)) / 2e-5, rtol=1e-6
    )


def test_bad_arguments_are_refused():
    with pytest.raises(td.InputError, match="space"):
        td.density(random_state(0, 1, 1), [0], [0], "real")
    with pytest.raises(td.InputError, match="x must be finite"):
        td.density(random_state(0, 1, 1), [np.nan], [0])
