"""The runs behind a response surface, and those that check it."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Unpack

import jax.numpy as jnp
import numpy as np

from ..._support.checks import check_type, real_array, whole_number
from ...errors import ConvergenceError, InputError
from ...model import Model, check_limits
from ...model.model import without_lab
from ...runs import Near, Run, Times, checked_times, long_time, times_for
from ...simulation import Options
from ..parameters import Pair, checked_ranges, with_values
from ..sensitivities.from_simulations import Simulator, tail_shift, values_in, with_wider_range
from .polynomial_sheet import NODES, PolynomialSheet, powers_for
from .surface import Surface

USUAL_TIMES = np.r_[0:1:0.125, 1:3:0.25, 3:5:0.5, 5:10:1.25, 10:31:2.5]
CHECKS = (-0.45, 0.8, 0.3, -0.8, 0.7, -0.15)  # between the nodes, in half ranges from the middle


def build_surface(
    model: Model,
    ranges: Mapping[str, Pair],
    degrees: Sequence[int] | None = None,
    times: Times | None = None,
    *,
    atoms: Sequence[tuple[int, int]] | None = None,
    checks: Sequence[Sequence[float]] | None = None,
    references: Sequence[Run] | None = None,
    range_basis: int | None = None,
    **options: Unpack[Options],
) -> Surface:
    """Simulate at a few nodes, interpolate, and measure the error on other runs.

    The logarithm of each quantity is a polynomial, with one run for each term. All runs are relaxed
    from the ground state in the middle, which keeps their noise far below that between seeds.

    Args:
        model: gives the parameters that stay fixed.
        ranges: (lowest, highest) for each parameter to vary.
        degrees: the highest power of each, by default 2. Mixed terms are kept as far as
            Σ power/degree ≤ 1. So (2, 1) takes 4 runs, (2, 2) takes 6, and (4, 2) takes 9.
        times: at least four, between which a spline interpolates; by default 33, to t = 30.
        atoms: the atom numbers; by default the model's.
        checks: the values of the parameters at which to measure the interpolation's error; by
            default three points between the nodes.
        references: runs with other settings, which give the basis error. By default one with 5/6
            of the basis and one with the next seed are made.
        range_basis: that of the two runs that measure the error from σ; by default the same.
        options: as in `simulate`. With a `cache`, an interrupted build resumes.
    """
    check_type("model", model, Model, "Model()")
    if model.trap.directions != 2:
        raise InputError("a surface is for the plane: in 1D or 3D, fit without one")
    names, limits = checked_ranges(model, ranges)
    degrees = _checked_degrees((2,) * len(names) if degrees is None else degrees, len(names))
    knots = checked_times(times_for(model, USUAL_TIMES if times is None else times))
    if knots is None or len(knots) < 4:
        raise InputError("a surface needs at least four times")

    def place(shares: np.ndarray) -> np.ndarray:
        return np.round(limits.mean(axis=0) + shares * (limits[1] - limits[0]) / 2, 12)

    nodes = place(np.array(NODES)[powers_for(degrees)])
    usual = place(np.array([np.resize(np.roll(CHECKS, -k)[::3], len(names)) for k in range(3)]))
    points = np.vstack([nodes, usual if checks is None else _checked_points(checks, nodes, limits)])
    if model.level:
        raise InputError("a surface is for the ground state, not an excited level or a mixture")
    simulator = Simulator(**options)
    each_atoms = dict.fromkeys(map(tuple, atoms or [model.atoms]))
    model = without_lab(model)
    families = [[with_values(model.with_atoms(a), names, p) for p in points] for a in each_atoms]
    for family in families:
        simulator.check(family[0])
        for member in family:
            check_limits(member, knots)
            member.potential()  # refuse what cannot be calibrated before the first run

    def sheet(family: list[Model]) -> PolynomialSheet:
        middle = family[0]
        given = [run for run in references or [] if run.model.atoms == middle.atoms]
        (ground,) = simulator.runs([(middle, None, None, {})])
        family = [
            dataclasses.replace(member, parity=ground.model.parity, rivals=ground.model.rivals)
            for member in family
        ]
        starts = [ground] + [Near(ground)] * (len(family) - 1)
        runs = simulator.runs(
            [(member, knots, start, {}) for member, start in zip(family, starts, strict=True)]
            + [(middle, knots, None, change) for change in simulator.variants(middle) if not given]
        )
        _check_trusted(runs)
        logarithms = jnp.log(np.array([values_in(run) for run in runs[: len(nodes)]]))
        axes = names, degrees, tuple(knots.tolist()), jnp.asarray(limits)
        bare = PolynomialSheet(
            middle, runs[0].method, *axes, logarithms, logarithms[:0], logarithms[:0]
        )
        misses = [_miss(bare, run) for run in runs[len(nodes) : len(family)]]
        shifts = [_miss(bare, run) for run in given or runs[len(family) :]]
        shifts += range_shifts(bare, simulator, range_basis)
        shifts.append(np.nan_to_num(tail_shift(runs[0]) / values_in(runs[0])))
        return dataclasses.replace(bare, misses=jnp.array(misses), shifts=jnp.array(shifts))

    return Surface(tuple(map(sheet, families)), "build_surface")


def range_shifts(
    sheet: PolynomialSheet, simulator: Simulator, basis: int | None = None
) -> list[np.ndarray]:
    """How far a wider σ moves the sheet's values. Past the `long_time`, that no longer changes."""
    model = sheet.model
    if (wider := with_wider_range(model, sheet.names)) is None:
        return []
    end = sheet.times[-1]
    if sheet.has_limit and model.protocol is None:
        end = min(end, np.ceil(10 * long_time(model)) / 10)
    times, change = np.linspace(sheet.times[0], end, 13), {"basis": basis} if basis else {}
    usual, wide = simulator.runs([(each, times, None, change) for each in (model, wider)])
    _check_trusted([usual, wide])
    return [_miss(sheet, wide, model) - _miss(sheet, usual)]


def _check_trusted(runs: Sequence[Run]) -> None:
    for doubt in filter(None, (run.accuracy.doubt or run.ground.degeneracy for run in runs)):
        raise ConvergenceError(f"a run of the surface has failed: {doubt}")


def _miss(sheet: PolynomialSheet, run: Run, model: Model | None = None) -> np.ndarray:
    """ln(run/sheet) at the sheet's times. Between the run's own times it is taken as linear."""
    found = sheet.sensitivity(run.model if model is None else model, (), np.asarray(run.times))
    miss = np.log(values_in(run) / found.values)
    finite = [np.interp(sheet.times, run.times, row[:-1]) for row in miss]
    if sheet.has_limit and np.isnan(miss[0, -1]):
        raise InputError("a reference run is too short to check the long-time ratio")
    return np.column_stack([finite, np.nan_to_num(miss[:, -1])])


def _checked_degrees(degrees: Sequence[int], count: int) -> tuple[int, ...]:
    checked = tuple(whole_number("each degree", degree, 1) for degree in degrees)
    if len(checked) != count or max(checked) >= len(NODES):
        raise InputError(f"give a degree up to {len(NODES) - 1} for each range, not {degrees}")
    return checked


def _checked_points(
    checks: Sequence[Sequence[float]], nodes: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    points = np.array([real_array("each check", point, ndim=1) for point in checks])
    if points.shape[1:] != limits.shape[1:] or np.any((points < limits[0]) | (points > limits[1])):
        raise InputError(f"each check needs a value within each range, not {checks}")
    if np.isclose(points[:, None], nodes).all(axis=-1).any():
        raise InputError("a check at a node would measure nothing: move it")
    return points
