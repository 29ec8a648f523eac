"""How the cost grows with the size of a request."""

import warnings

import numpy as np

import tdecg_opt as td

from .timing import seconds, show


def growth(unit: float) -> None:
    """Ten times the output times of a run, and ten times the conditions of a campaign"""
    lab = td.Lab(1280, 3380)
    model = td.Model((2, 2), lab.trap, lab.at_field(700, (1, 3), 7400))

    def run(count: int) -> td.Run:
        return td.simulate(td.Model((1, 1)), np.linspace(0, 10, count))

    def campaign(count: int) -> str:
        fields = np.linspace(695, 715, count)
        synthetic = [td.Measurement((2, 2), 5, 0.97, 0.02, conditions={"field": x}) for x in fields]
        with warnings.catch_warnings(action="ignore"):
            return repr(td.fit(synthetic, model, "field_offset"))

    for name, job, count in (("output times", run, 1000), ("conditions", campaign, 200)):
        job(3)  # which compiles
        few, many = (seconds(lambda: job(size)) for size in (count, 10 * count))  # noqa: B023
        show(f"{count:,} {name}", few, unit)
        show(f"{10 * count:,} {name}", many, unit, f"{many / few:.1f} times as long")
