"""Error bars from a ladder of runs that differ in one setting each."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any, Unpack

import numpy as np

from .._support.summary import Section, Summarised, Table, warnings_of
from ..errors import InputError
from ..model import Model
from ..model.amounts import key_in_lab, printed, shown, with_lab_keys, with_unit
from ..runs import (
    Estimate,
    Report,
    Run,
    Times,
    check_options,
    checked_times,
    job_for,
    method_for,
    quantities_of,
    reporter,
    run_all,
    times_for,
)
from .options import JobOptions

ENERGIES = ("relative_energy", "release_energy")


class Ladder(Summarised):
    """A reference run, and for each of its settings the runs that differ from it in that alone.

    A spread is no proof: an error that all the runs share does not show in it.
    """

    reference: Run
    variants: dict[str, tuple[Run, ...]]

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names of the quantities that it has errors for."""
        return *self._numbers, *quantities_of(self.reference.model)

    @property
    def _numbers(self) -> tuple[str, ...]:
        return ENERGIES + (
            ("asymptotic_aspect_ratio",) if self.reference.model.trap.directions > 1 else ()
        )

    def value(self, quantity: str) -> np.ndarray:
        """The reference run's value of one of the `quantities`."""
        if quantity not in self.quantities:
            raise InputError(
                f"quantity must be one of {', '.join(self.quantities)}, not {quantity!r}"
            )
        return np.asarray(getattr(self.reference, quantity))

    def spread(self, quantity: str, rung: str) -> np.ndarray:
        """The furthest that one of this rung's runs lies from the reference."""
        value = self.value(quantity)
        runs = (self.reference, *self.variants[rung])
        return np.abs([getattr(run, quantity) - value for run in runs]).max(axis=0)

    def error(self, quantity: str) -> np.ndarray:
        """The spreads of the rungs, added in quadrature."""
        return np.linalg.norm([self.spread(quantity, rung) for rung in self.variants], axis=0)

    @property
    def energy_limit(self) -> Estimate:
        """The relative energy that an endless search would reach, and the seeds' spread."""
        parts = self.reference.parts or [self.reference]
        limits = np.array([part.ground.convergence.limit for part in parts])
        value, error = (np.asarray(self.reference.model.shares) @ limits).tolist()
        return Estimate(value, float(np.hypot(error, self.spread("relative_energy", "seed"))))

    @property
    def doubts(self) -> list[str]:
        """The doubts of all its runs. A run that is not trusted makes its spread NaN."""
        return list(dict.fromkeys(doubt for run in self._runs() for doubt in run.doubts))

    def as_dict(self) -> dict[str, Any]:
        def entry(name: str, factor: float = 1.0) -> dict[str, Any]:
            spreads = {rung: factor * self.spread(name, rung) for rung in self.variants}
            value, error = factor * self.value(name), factor * self.error(name)
            return {"value": value, "error": error, "spread": spreads}

        lab = self.reference.model.lab
        units = {name: shown(name, lab) for name in self.quantities}
        entries = {name: entry(name) for name in self.quantities}
        entries |= {key_in_lab(q): entry(q, factor) for q, (factor, unit) in units.items() if unit}
        runs = [rung_values(run) | run.as_dict() for run in self._runs()]
        rest = {"energy_limit": self.energy_limit._asdict(), "runs": runs, "warnings": self.doubts}
        return with_lab_keys({"times": self.reference.times}, lab) | entries | rest

    def sections(self) -> list[Section]:
        rows, lab = [], self.reference.model.lab
        clocks = printed({"time": self.reference.times}, lab)
        for name in self.quantities:
            errors = (self.error(name), *(self.spread(name, rung) for rung in self.variants))
            numbers = shown(name, lab)[0] * np.column_stack([self.value(name), *errors])
            for k, (value, *rest) in enumerate(numbers):
                times = (f"{own[k]:g}" * self.value(name).ndim for own in clocks.values())
                rows.append((with_unit(name, lab), *times, value, *(f"{x:.1e}" for x in rest)))
        names = ("quantity", *clocks, "value", "error", *(f"by {rung}" for rung in self.variants))
        runs = [
            rung_values(run) | {q: getattr(run, q) for q in self._numbers} for run in self._runs()
        ]
        return [
            f"Convergence for {self.reference.model.label} atoms",
            Table({name: [run[name] for run in runs] for name in runs[0]}),
            Table(dict(zip(names, zip(*rows, strict=True), strict=True))),
            "relative_energy, extrapolated: {:.6g} ± {:.2g}".format(*self.energy_limit),
            *warnings_of(self.doubts),
        ]

    def _runs(self) -> list[Run]:
        return [self.reference, *(run for rung in self.variants for run in self.variants[rung])]


def rung_values(run: Run) -> dict[str, Any]:
    return {rung: values[0] for rung, values in run.method.rungs().items()}


def converge(
    model: Model,
    times: Times,
    bases: Sequence[int] | None = None,
    seeds: Sequence[int] = (0, 1, 2),
    epsilons: Sequence[float] | None = None,
    *,
    executor: Executor | None = None,
    progress: bool | Report = False,
    **options: Unpack[JobOptions],
) -> Ladder:
    """Repeat `simulate`, changing one setting at a time, for an error bar on every quantity.

    The reference run has the largest basis, the first seed and the first ε. With `MonteCarlo`, the
    others have the next larger and smaller ansatz, twice the walkers, or steps of half the length.

    Args:
        bases: by default the usual size, and about 11/12 and 5/6 of it.
        epsilons: by default the usual ε, a tenth of it, and a hundredth.
        executor: runs them in parallel; see `local_processes`.
        options: as in `simulate`.

    >>> import tdecg_opt as td
    >>> ladder = converge(td.Model((1, 1)), [1.0], seeds=[0, 1], epsilons=[1e-8])
    >>> print(*ladder.value("aspect_ratio"), *ladder.error("aspect_ratio"))
    0.9625 0.0000
    """
    forms: dict[str, Any] = dict(options)
    cache = forms.pop("cache", None)
    method = method_for(model, **forms)
    checked = checked_times(times_for(model, times), model)
    ladder = method.recorded().settled(model).rungs()
    given = {
        "basis": None if bases is None else sorted(bases)[::-1],
        "seed": seeds,
        "epsilon": epsilons,
    }
    given = {rung: values for rung, values in given.items() if values is not None}
    check_options(given, ladder)
    ladder = {rung: list(dict.fromkeys(values)) for rung, values in (ladder | given).items()}
    if not all(ladder.values()) or all(len(values) == 1 for values in ladder.values()):
        raise InputError(f"a ladder needs each of {', '.join(ladder)}, and two of one of them")

    first = {rung: values[0] for rung, values in ladder.items()}
    changes = [(rung, value) for rung, values in ladder.items() for value in values[1:]]
    choices = first, *(first | {rung: value} for rung, value in changes)
    jobs = [job_for(model, cache=cache, method=method.changed(**choice)) for choice in choices]
    jobs[0].check(model, checked)
    model.potential()  # refuse what cannot be calibrated here, before any worker starts
    with reporter(progress) as report:
        leading = jobs[0]._replace(report=report)
        model = leading.resolved(model)
        report = leading.announcing(model, checked).report if progress is True else report
        tasks = [(job._replace(report=report), model, checked, None) for job in jobs]
        reference, *runs = run_all(tasks, executor)
    changed = [rung for rung, _ in changes]
    variants = {
        rung: tuple(run for run, name in zip(runs, changed, strict=True) if name == rung)
        for rung in ladder
    }
    return Ladder(reference, variants)
