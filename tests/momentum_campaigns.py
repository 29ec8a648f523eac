"""Fits the field to synthetic campaigns of momentum shots, and counts how often its error covers.

python -m tests.momentum_campaigns [COUNT]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import tdecg_opt as td

LAB, FIELD, SHOTS, BASIS = td.Lab(1280, 3380), 700.0, 1000, 12
CAMERA = td.Camera(resolution=0.15, detection=0.95, field_of_view=7)


def model_at(field):
    return td.Model((2, 2), LAB, LAB.at_field(field, (1, 3), 7400))


def campaign(state, seed, folder):
    """The fitted field from the widths alone, and from those and the pairs."""
    sample = td.sample(state, 4 * SHOTS, "momentum", seed=seed)
    td.write_shots(folder / "shots.csv", [(0, sample)], LAB, SHOTS, camera=CAMERA, seed=seed)
    options = {"basis": BASIS, "simulation_error": False, "cache": folder}
    for statistics in ["widths"], ["widths", "pairs"]:
        rows = td.read_measurements(folder / "shots.csv", LAB, statistics=statistics, camera=CAMERA)
        fit = td.fit(rows, model_at(FIELD + 3), "field", **options)
        yield fit.parameters["field"]
    if not seed:
        print(f"The ratio of the two widths alone would give ± {error_by_ratio(fit):.0f} G.")


def error_by_ratio(fit):
    points = fit.measurements
    weights = np.array([1, -1]) / points.values[:2]
    covariance = np.diag(points.errors[:2] ** 2) + points.covariance[:2, :2]
    slope = weights @ fit.problem.slopes(fit.sensitivities)[:2, 0]
    return np.sqrt(weights @ covariance @ weights) / abs(slope)


if __name__ == "__main__":
    state, found = td.ground_state(model_at(FIELD), BASIS).state, []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(int(sys.argv[1]) if sys.argv[1:] else 20):
            found.append(list(campaign(state, seed, Path(folder))))
            print(seed, *found[-1], flush=True)
    for name, (values, errors) in zip(
        ("widths", "with pairs"), np.transpose(found, (1, 2, 0)), strict=True
    ):
        pulls = (values - FIELD) / errors
        print(
            f"{name}: ± {np.median(errors):.2f} G; {sum(abs(pulls) < 1)} within one error and "
            f"{sum(abs(pulls) < 2)} within two; pulls of {pulls.mean():.2f} ± {pulls.std():.2f}"
        )
