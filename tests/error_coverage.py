"""Do the stated errors cover? Seeded cases of each method, against a truth that is not its own.

    python -m tests.error_coverage FOLDER [FIRST_SEED]

The runs are kept in FOLDER, so the same command resumes. docs/accuracy.md has the outcome.
"""

import dataclasses
import itertools
import json
import sys
import warnings
from pathlib import Path

import numpy as np

import tdecg_opt as td
from tests import two_atoms

CASES, FIRST_SEED = 30, 15  # earlier seeds had a part in setting the rules
TIMES = np.array([0, 1, 3, 10, 30.0])  # in 1/ω
WIDTHS = ("width_x", "width_y", "momentum_width_x", "momentum_width_y")
LIMIT = "asymptotic_aspect_ratio"
# What each seed draws, in turn: two atoms and the ideal gas are exact, the others are not.
KINDS = ("two", "four", "two", "four", "ideal", "two", "six", "two", "driven", "two")
BASES = {"six": 32}  # in place of the default, which would take an hour more in all


def draw(seed):
    """A model that the package accepts, and the settings of each method for it."""
    random, kind = np.random.default_rng([2027, seed]), KINDS[seed % len(KINDS)]

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    pairs = {"two": 1, "six": 3, "ideal": int(random.integers(2, 4))}.get(kind, 2)
    while True:
        omega, shape = between(0.2, 10), between(1, 6) ** random.choice([-0.5, 0.5])
        trap = td.Trap(omega * shape, omega / shape)
        reach = between(0.06, 0.15) / omega**0.5
        interaction = td.Scattering(between(0.4, 6), -between(0.03, 0.4) / omega, reach)
        ramp = td.Protocol(trap=td.Ramp(0, between(0.3, 2) / omega)) if kind == "driven" else None
        model = td.Model((pairs, pairs), trap, interaction, ramp)
        try:
            td.calibrate(model)
            break
        except td.InputError:
            continue
    sizes = {1: (2, 16), 2: (3, 24), 3: (6, 24)}[pairs]
    is_usual = random.random() < 0.4
    basis = round(between(*sizes))
    basis = BASES.get(kind) if is_usual else basis
    walked = {
        "walkers": round(between(1024, 8192)),
        "ansatz": int(random.integers(1, 4)),
        "step": between(0.8, 2),
    }
    models = {"gaussians": model, "monte-carlo": model}
    if kind == "ideal":
        free = dataclasses.replace(model, interaction=td.DoubleGaussian(0, 0, reach))
        more = int(random.integers(3, 7))
        models = {"gaussians": free, "monte-carlo": free.with_atoms((more, more))}
    methods = {
        "gaussians": td.CorrelatedGaussians(basis, seed),
        "monte-carlo": td.MonteCarlo(seed=seed, **({} if is_usual else walked)),
    }
    return kind, models, methods


def solved(model, method, cache):
    """Each number and its error, in oscillator units; None if the run is refused."""
    omega = float(model.trap.mean_frequency)
    try:
        with warnings.catch_warnings(action="ignore", category=td.AccuracyWarning):
            run = td.simulate(model, TIMES / omega, method=method, cache=cache)
    except td.TdecgError:
        return None
    names = ("relative_energy", "aspect_ratio", LIMIT, *WIDTHS)
    return {name: np.array([getattr(run, name), run.error(name)]) for name in names}


def exact(seed, name):
    """Two atoms by partial waves, or the ideal gas."""
    model = draw(seed)[1][name]
    omega, frequencies = float(model.trap.mean_frequency), np.asarray(model.trap.frequencies)
    if model.atoms == (1, 1):
        potential = model.potential()
        found = two_atoms.solve(
            frequencies / omega, lambda r: np.asarray(potential(r / omega**0.5)) / omega, TIMES, 14
        )
        energy, limit = (
            omega * found.relative_energy,
            found.asymptotic_aspect_ratio + found.still_to_come,
        )
        widths = np.hstack([found.widths / omega**0.5, found.momentum_widths * omega**0.5])
    else:
        levels = np.array(list(itertools.product(range(model.atoms[0]), repeat=2))) + 0.5
        quanta = levels[np.argsort(levels @ frequencies)[: model.atoms[0]]].mean(axis=0)
        energy = (sum(model.atoms) * quanta - 0.5) @ frequencies
        momenta = np.sqrt(quanta * frequencies) * np.ones((len(TIMES), 1))
        sizes = momenta * np.hypot(1 / frequencies, TIMES[:, None] / omega)
        widths, limit = np.hstack([sizes, momenta]), momenta[0, 0] / momenta[0, 1]
    values = {"relative_energy": energy, "aspect_ratio": widths[:, 0] / widths[:, 1], LIMIT: limit}
    values |= dict(zip(WIDTHS, widths.T, strict=True))
    return {name: np.array([value, 0 * np.asarray(value)]) for name, value in values.items()}


def case(seed, cache=None):
    """Each method's numbers, and their truth: the other method's usual run, if none is exact."""
    kind, models, methods = draw(seed)
    if kind == "two":
        truths = dict.fromkeys(methods, exact(seed, "gaussians"))
    elif kind == "ideal":
        truths = {name: exact(seed, name) for name in methods}
    else:
        others = td.MonteCarlo(seed=seed), td.CorrelatedGaussians(BASES.get(kind), seed)
        truths = {n: solved(models[n], o, cache) for n, o in zip(methods, others, strict=True)}
    return {name: (solved(models[name], methods[name], cache), truths[name]) for name in methods}


def worst_miss(found, truth):
    """In stated errors, over all numbers that both have; and the name of that number."""
    misses = {
        name: np.abs(value - truth[name][0]) / np.hypot(error, truth[name][1])
        for name, (value, error) in found.items()
    }
    worst = {name: np.max(np.nan_to_num(miss)) for name, miss in misses.items()}
    return max(worst.values()), max(worst, key=worst.get)


def stored_case(seed, folder):
    path = Path(folder, f"{seed}.json")
    if not path.exists():
        both = case(seed, Path(folder, "runs"))
        path.write_text(json.dumps(both, default=np.ndarray.tolist))
    return json.loads(path.read_text())


def main(folder, first=FIRST_SEED):
    seeds, misses = range(int(first), int(first) + CASES), {"gaussians": [], "monte-carlo": []}
    with td.local_processes() as executor:
        each = executor.map(stored_case, seeds, itertools.repeat(folder))
        for seed, both in zip(seeds, each, strict=True):
            for method, sides in both.items():
                label = f"{seed:4} {KINDS[seed % len(KINDS)]:7} {method:12}"
                if not all(sides):
                    print(label, "refused" if sides[1] else "has no truth", flush=True)
                    continue
                found, truth = ({n: np.array(x) for n, x in side.items()} for side in sides)
                miss, name = worst_miss(found, truth)
                last = TIMES[np.isfinite(found["width_x"][0] + truth["width_x"][0])].max()
                misses[method].append(miss)
                print(label, f"{miss:5.2f} in {name}, compared up to ωt = {last:g}", flush=True)
    for method, each in misses.items():
        within = np.sum(np.array(each) <= 2)
        print(f"{method}: {within} of {len(each)} within two errors; the worst is {max(each):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
