"""A fit in words and tables."""

import itertools
from typing import Any

import numpy as np
import scipy.special

from ..._support.summary import Section, Table
from ...model import Lab
from ...model.amounts import key_in_lab, printed, shown, with_lab_keys, with_unit
from ..data.imaged import Imaged
from ..data.rows import Measured, case_label
from ..parameters import parameter_label

Fit = Any  # the class of result.py, which imports this file

MOST_ROWS = 30  # a longer table is summarised
MOST_MODEL_DOUBTS = 3
UNDETERMINED = 20  # an error of this many natural steps, which is 1 in ln(kF a2D)


def sections(fit: Fit) -> list[Section]:
    label = parameter_label
    lines = {label(name): _parameter(fit, name) for name in fit.names}
    lines |= {f"profile {label(name)}": str(interval) for name, interval in fit.intervals.items()}
    for (first, second), value in _correlations(fit).items():
        lines[f"correlation {label(first)}, {label(second)}"] = f"{value:.3f}"
    lines |= {"chi2": f"{fit.chi2:.{4 if fit.dof < 1000 else 7}g}", "dof": str(fit.dof)}
    lines |= {"converged": str(fit.converged), "predictions": _source(fit)}
    lines |= {"table": fit.reading[0]} if fit.reading else {}
    if fit.measurements.covariance is not None:
        lines["shared errors"] = _shared(fit)
    warnings = [f"Warning: {doubt}." for doubt in (*fit.reading[1:], *fit.doubts)]
    if len(fit.measurements) <= MOST_ROWS:
        return ["Fit", lines, *warnings, _rows(fit, np.arange(len(fit.measurements)))]
    worst = np.argsort(-np.abs(fit.residuals[: len(fit.measurements)]))[:5]
    return ["Fit", lines, *warnings, _series(fit), "The largest residuals:", _rows(fit, worst)]


def _rows(fit: Fit, chosen: np.ndarray) -> Table:
    points = [fit.measurements[row] for row in chosen]
    lab, times = fit.model.lab, [point.time for point in points]
    factors = np.array([shown(point.quantity, lab)[0] for point in points])
    measured = factors * fit.measurements.values[chosen], factors * fit.measurements.errors[chosen]
    shared, simulated = fit.measurements.shared_errors, _simulation_errors(fit)
    rows = {
        "atoms": [case_label(point.atoms) for point in points],
        **{n: [p.conditions.get(n, "") for p in points] for n in fit.measurements.conditions},
        **printed({"time": times}, lab),
        "quantity": [row_label(point, lab) for point in points],
        "measured": measured[0],
        "error": [f"{error:.3g}" for error in measured[1]],
        "shared error": [f"{error:.2g}" for error in factors * shared[chosen]],
        "fitted": [f"{value:.5f}" for value in factors * fit.fitted[chosen]],
        "simulation's error": [f"{error:.1e}" for error in factors * simulated[chosen]],
        "residual": [f"{residual:+.2f}" for residual in fit.residuals[chosen]],
    }
    if fit.measurements.quantities == ["aspect_ratio"]:
        del rows["quantity"]
    if not shared.any():
        del rows["shared error"]
    if fit.verified is not None:
        rows["verified"] = [f"{value:.5f}" for value in factors * fit.verified[chosen]]
    return Table(rows)


def row_label(point: Measured, lab: Lab | None) -> str:
    """A row's quantity, with its unit and any level, or with its distance."""
    if isinstance(point, Imaged) and point.distance:
        factor, unit = shown(point.role, lab)
        return f"{point.quantity}({f'{factor * point.distance:.3g} {unit}'.strip()})"
    return with_unit(point.quantity, lab) + (f", level {point.level}" if point.level else "")


def in_the_lab(fit: Fit) -> dict[str, Any]:
    """The entries that a fit's `as_dict` has if its model has a lab."""
    if (lab := fit.model.lab) is None:
        return {}
    points, units = fit.measurements, {name: shown(name, lab) for name in fit.names}
    factors = np.array([shown(point.quantity, lab)[0] for point in points])
    return with_lab_keys({"times": points.times}, lab) | {
        "lab_parameters": {
            key_in_lab(name): {k: factor * x for k, x in fit.parameters[name]._asdict().items()}
            for name, (factor, unit) in units.items()
            if unit
        },
        "lab_quantities": [row_label(point, lab) for point in points],
        "lab_fitted": factors * fit.fitted,
    }


def _series(fit: Fit) -> Table:
    """A line for each case and quantity."""
    series, lab = fit.measurements.series, fit.model.lab
    times = shown("times", lab)[0] * fit.measurements.times
    residuals = [fit.residuals[rows] for rows in series.values()]
    return Table(
        {
            "atoms": [case_label(case) for case, _ in series],
            "quantity": [quantity for _, quantity in series],
            "rows": list(map(len, residuals)),
            with_unit("times", lab): [
                f"{times[rows].min():.3g} to {times[rows].max():.3g}" for rows in series.values()
            ],
            "mean residual": [f"{each.mean():+.3f}" for each in residuals],
            "rms residual": [f"{np.sqrt(np.mean(each**2)):.3f}" for each in residuals],
        }
    )


def doubts(fit: Fit) -> list[str]:
    if not fit.converged:
        ends = zip(fit.names, fit.problem.values, strict=True)
        where = ", ".join(f"{name} = {value:.4g}" for name, value in ends)
        advice = "start nearer"
        if fit.surface is not None:
            advice += ", or fit without a surface, whose edge may have stopped it"
        if noisy := fit.problem.noisy_names(fit.sensitivities):
            advice = f"the slope in {noisy[0]} is mostly noise, so fix it, or take a finer method"
        return [f"the fit did not converge, so it has no values. It ended at {where}: {advice}"]
    found = []
    edges = fit.problem.limits(fit.surface)
    for k, (name, (value, error)) in enumerate(fit.parameters.items()):
        is_at = np.abs(np.array([fit.bounds[:, k], edges[:, k]]) - value) < 1e-6 * fit.scales[k]
        surface_span = np.inf if fit.surface is None else _span(fit, name)
        if error > min(UNDETERMINED * fit.scales[k], surface_span):
            found.append(f"the data do not determine {name}: fix it, or give it a prior")
        if is_at[0].any():
            found.append(f"{name} is at a bound, so its error holds only on the inner side")
        elif is_at[1].any():
            found.append(
                f"{name} is at the edge of the surface, which does not extrapolate: "
                "build a wider one, or fit without"
            )
    for (first, second), value in _correlations(fit).items():
        if abs(value) > 0.99:
            found.append(f"the data determine only a combination of {first} and {second}")
    if fit.dof > 0 and scipy.special.chdtrc(fit.dof, fit.chi2) < 1e-3:
        scaled = (
            f", so the errors are scaled by {fit.scale_factor:.2g}" if fit.scale_factor > 1 else ""
        )
        found.append(f"χ² is too large for chance{scaled}: the model or the errors do not suit")
    if fit.verified is not None:
        harmless = 0.1 * fit.measurements.errors
        if np.any(np.abs(fit.verified - fit.fitted) > 3 * _simulation_errors(fit) + harmless):
            found.append("the full simulation differs from the fit by more than the stated error")
    return found


def doubts_of_predictions(fit: Fit) -> list[str]:
    """A few, since the conditions of a campaign may each have their own."""
    found = (doubt for own in fit.sensitivities.values() for doubt in own.doubts)
    return list(dict.fromkeys(itertools.islice(found, MOST_MODEL_DOUBTS)))


def _shared(fit: Fit) -> str:
    points = fit.measurements
    parts = ["they enter as a covariance, and the residuals are decorrelated"]
    if largest := (points.shared_errors / points.errors).max():
        parts.insert(0, f"up to {largest:.2g} times a row's own")
    if points.factors is not None:
        factors = np.unique(points.best_factors[points.factors.diagonal() > 0].round(4))
        parts.append(f"the calibration is fitted as {', '.join(map('{:.4f}'.format, factors[:6]))}")
    return "; ".join(parts)


def in_its_unit(fit: Fit, name: str) -> str:
    """A parameter with its error; in the laboratory's unit, if the model has a lab."""
    own, (factor, unit) = fit.parameters[name], _unit_of(fit, name)
    return f"{type(own)(*(factor * each for each in own))} {unit}".strip()


def _parameter(fit: Fit, name: str) -> str:
    parts = ", ".join(f"{part} {error:.2g}" for part, error in fit.error_parts[name].items())
    own = "" if np.isclose(_unit_of(fit, name)[0], 1) else f", or {fit.parameters[name]}"
    return f"{in_its_unit(fit, name)}{own}  ({parts})"


def _unit_of(fit: Fit, name: str) -> tuple[float, str]:
    """A resolution is in the unit of its shots, whatever that is."""
    lab, camera = fit.model.lab, fit.problem.camera
    if name == "resolution" and camera is not None:
        factor, unit = shown(next(x.role for x in fit.measurements if isinstance(x, Imaged)), lab)
        return factor * camera.unit, unit
    if name == "rotation":
        return 1.0, "degrees"
    return (1.0, "G") if lab and name in ("field", "field_offset") else shown(name, lab)


def _source(fit: Fit) -> str:
    if fit.surface is None:
        return "from full simulations"
    checked = "--verify checks it" if fit.verified is None else "verified below"
    return f"from a response surface, not from new simulations; {checked}"


def _span(fit: Fit, name: str) -> float:
    assert fit.surface is not None
    models = [each.model for each in fit.sensitivities.values()]
    return float(np.ptp(fit.surface.limits(models, [name])))


def _simulation_errors(fit: Fit) -> np.ndarray:
    return np.linalg.norm(np.hstack(list(fit.problem.moves(fit.sensitivities).values())), axis=1)


def _correlations(fit: Fit) -> dict[tuple[str, str], float]:
    pairs = itertools.combinations(enumerate(fit.names), 2)
    return {(first, second): fit.correlation[i, j] for (i, first), (j, second) in pairs}
