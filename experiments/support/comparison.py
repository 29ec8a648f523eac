"""Each number that the paper prints, beside ours."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import tdecg_opt as td

from . import derived
from .sizes import ATOMS
from .stored import Results

POTENTIALS = {
    False: {1: ("85.9", "19.2"), 2: ("95.9", "22.7"), 3: ("104", "25.8")},
    True: {1: ("83.6", "18.4"), 2: ("99.7", "24.1"), 3: ("99.7", "24.1")},
}


class Row(NamedTuple):
    quantity: str
    paper: str
    ours: str
    error: str
    verdict: str


def compared(
    quantity: str, paper: str, ours: Any, error: Any, span: tuple[float, float] | None = None
) -> Row:
    """They agree if our value, give or take twice its error, reaches the paper's `span`.

    By default that is the printed number, give or take one in its last digit.
    """
    if span is None:
        last_digit = 10.0 ** -len(paper.partition(".")[2])
        span = float(paper) - last_digit, float(paper) + last_digit
    ours, error = float(ours), None if error is None else abs(float(error))
    reach = 2 * (error or 0)
    verdict = "agrees" if span[0] - reach <= ours <= span[1] + reach else "**differs**"
    shown = f"{ours:.5g}" if abs(ours) > 1 else f"{ours:.3g}"
    return Row(quantity, paper, shown, "–" if error is None else f"{error:.1g}", verdict)


def about(value: float) -> tuple[float, float]:
    return 0.8 * value, 1.25 * value


def printed_values(results: Results) -> Iterator[Row]:
    for part in (_potentials, _energies, _euler, _svm, _otoc, _flow, _pairs):
        yield from part(results)


def _potentials(results: Results) -> Iterator[Row]:
    for isotropic, printed in POTENTIALS.items():
        for n, pair in printed.items():
            found = td.calibrate(results.run(n, isotropic=isotropic).model).as_dict()
            for name, paper in zip(("U0", "U1"), pair, strict=True):
                trap = "isotropic" if isotropic else "anisotropic"
                yield compared(f"{name}, {trap} {n}+{n}", paper, found[name], None)


def _energies(results: Results) -> Iterator[Row]:
    run, small = results.run(3), results.run(3, results.sizes.euler_basis)
    gain, name = run.ground.convergence.last_gain, f"3+3, {run.method.basis} Gaussians"
    yield compared(
        f"{name}: relative energy", "4.42 to 4.46", run.relative_energy, gain, (4.42, 4.46)
    )
    drift = max(abs(results.run(n).energy_drift / results.run(n).release_energy) for n in ATOMS)
    yield compared("relative energy drift to ωt = 30", "below 1e-4", drift, None, (0, 1e-4))

    name = f"3+3, {small.method.basis} Gaussians"  # whose error is the distance to the main run
    gap = small.release_energy - run.release_energy
    yield compared(f"{name}: release energy", "1.32546", small.release_energy, gap)
    for time, paper in ((0, "2.67982"), (5, "1.06913")):
        ours, better = (each.aspect_ratio[each.times == time][0] for each in (small, run))
        yield compared(f"{name}: ratio at ωt = {time}", paper, ours, ours - better)


def _euler(results: Results) -> Iterator[Row]:
    lagrangian, mclachlan = results.euler("Lagrangian"), results.euler("McLachlan")
    drift, end = (
        abs(lagrangian["energy"][-1] / lagrangian["energy"][0] - 1),
        lagrangian["times"][-1],
    )
    span = about(5.4e-3) if end == 5 else (np.nan, np.nan)
    yield compared(f"Euler, Lagrangian: drift at ωt = {end:g}", "5.4e-3 at 5", drift, None, span)
    drift = np.abs(mclachlan["energy"] / mclachlan["energy"][0] - 1).max()
    yield compared("Euler, McLachlan: largest drift", "of order 1", drift, None, (0.3, 3))
    last = mclachlan["times"][-1]
    yield compared("Euler, McLachlan: last time reached", "near 2", last, 0.05, about(2))


def _svm(results: Results) -> Iterator[Row]:
    """The error is the difference between the two samplers."""
    small, large = results.sizes.small_svm, results.sizes.svm
    for n, sizes, paper, span in (
        (1, small, "within 1e-4", (-np.inf, 1e-4)),
        (2, small, "0.36", about(0.36)),
        (2, large, "8e-3", about(8e-3)),
        (3, small, "3.06", about(3.06)),
        (3, large, "over 1.2", (1.2, np.inf)),
    ):
        history, size = results.run(n).ground.convergence, sizes[n]
        reference = np.interp(size, history.sizes, history.energies)
        searches = ["pair_distance", "plain"] + ["cholesky"] * (sizes is small)
        bred, plain, *other = (
            results.svm(n, s, size)["energies"][-1] - reference for s in searches
        )
        name = f"above imaginary time, {n}+{n}, {size} Gaussians"
        yield compared(f"SVM {name}", paper, bred, bred - other[0] if other else None, span)
        yield compared(f"plain SVM {name}", paper, plain, None, span)


def _otoc(results: Results) -> Iterator[Row]:
    for n, time, paper, span in (
        (1, 1.0, "below 0.01", (0, 0.01)),
        (2, 0.5, "about 0.1", about(0.1)),
        (3, 0.05, "about 0.1", about(0.1)),
    ):
        values, errors = derived.modulus(results, n)
        times = np.array(results.sizes.otoc_times[n])
        worst = np.where(times <= time, values, np.inf).argmin()
        name = f"OTOC, {n}+{n}: largest drop up to ωt = {min(time, times[-1]):g}"
        yield compared(name, paper, 1 - values[worst], errors[worst], span)


def _flow(results: Results) -> Iterator[Row]:
    """The error is the difference between two ways to fit a slope."""
    for isotropic, axis, paper in ((True, 0, "0.126"), (False, 0, "0.117"), (False, 1, "0.070")):
        state = results.state(3, 5, isotropic)
        ours = derived.flow_of(state, results.sizes.grid).slopes(derived.THRESHOLD)[axis]
        name = f"velocity slope, 3+3 at ωt = 5, {'isotropic' if isotropic else 'xy'[axis]}"
        yield compared(name, paper, ours, ours - td.flow_slopes(state)[axis])


def _pairs(results: Results) -> Iterator[Row]:
    """The error is the change from a basis of half the size."""
    for time, count, paper in ((0, 1, "15.7"), (0, 10, "74"), (5, 1, "1.4"), (5, 10, "10")):
        spectra = (results.pair_spectrum(time, size) for size in results.sizes.pair_functions)
        shares = [100 * spectrum["eigenvalues"][:count].sum() for spectrum in spectra]
        name = f"pair eigenvalues at ωt = {time}: {'largest' if count == 1 else 'ten largest'}, %"
        yield compared(name, paper, shares[0], np.ptp(shares))
