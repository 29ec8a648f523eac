"""The stored runs with default settings, against exact values and the Gaussians' runs."""

import numpy as np
import pytest

import tdecg_opt as td
from experiments.support.stored import Results

RESULTS = Results()


@pytest.fixture(autouse=True)
def nothing_is_computed(monkeypatch):
    monkeypatch.setattr(td, "simulate", lambda *_, **__: pytest.fail("a result is missing"))


def off(run, other, times):
    found, true = (np.interp(times, each.times, each.aspect_ratio) for each in (run, other))
    return np.abs(found / true - 1).max()


def test_two_and_four_atoms():
    for n, basis in (1, 16), (2, 32):
        assert off(RESULTS.walked(n), RESULTS.run(n, basis), [0, 1, 2.5, 5, 10]) < 0.004


def test_six_atoms():
    run, gaussians = RESULTS.walked(3), RESULTS.run(3)
    assert off(run, gaussians, [0, 1, 2.5, 5]) < 0.005 and off(run, gaussians, [7.5, 10]) < 0.01


@pytest.mark.parametrize(("n", "highest"), [(3, 4.440), (4, 7.505), (5, 11.07)])
def test_the_energies(n, highest):
    assert RESULTS.walked(n).relative_energy <= highest


def test_every_run_ended_well():
    assert all(np.isinf(RESULTS.walked(n).accuracy.trusted_until) for n in RESULTS.sizes.walked)


def test_the_long_time_ratio_of_two_atoms_is_exact_within_its_error():
    run = RESULTS.walked(1)
    assert (
        abs(run.asymptotic_aspect_ratio - 0.6439) < 2 * run.error("asymptotic_aspect_ratio") < 0.01
    )
