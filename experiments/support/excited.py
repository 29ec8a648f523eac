"""The stored results on excited levels."""

from pathlib import Path

import numpy as np

import tdecg_opt as td

from .calculations import Values

FIDELITY = 0.9


def bound_by(
    atoms: tuple[int, int], binding: float, sigma: float = 0.1, trap: td.Trap | None = None
) -> td.Model:
    """Without an effective range, the dimer is bound by 1/a2D². By default the trap is round."""
    trap = trap or td.Trap(1, 1)
    ln_kf_a = np.log(td.Model(atoms, trap).fermi_momentum / binding**0.5)
    parity = "even" if atoms[0] == atoms[1] else None
    return td.Model(atoms, trap, td.Scattering(ln_kf_a, 0, sigma), parity=parity)


def even_levels(
    n: int, basis: int, levels: int, binding: float, sigma: float, cache: Path
) -> Values:
    model = bound_by((n, n), binding, sigma)
    found = td.spectrum(model, levels, basis, cache=cache, progress=True).as_dict()
    names = "relative_energy", "excitation_energy"
    values = {name + end: found[name + end] for name in names for end in ("", "_error")}
    strengths = {f"strength_{name}": x for name, x in found["strength"].items()}
    return values | strengths | {"binding": -td.dimer_energy(model.potential())}


def imperfect(n: int, basis: int, level: int | list[int], cache: Path) -> Values:
    """At the paper's point. Each list has the mixture, the ground state and each level."""
    parity = "even" if (n, level) == (3, 1) else None  # or an odd level lies within its error
    model = td.Model((n, n), parity=parity, fidelity=FIDELITY, level=level)
    times = [0, 1, 2.5, 5, td.long_time(model)]
    run = td.simulate(model, times, basis, cache=cache, progress=True)
    each, names = (run, *run.parts), ("aspect_ratio", "asymptotic_aspect_ratio", "relative_energy")
    values = {name: [getattr(own, name) for own in each] for name in names}
    values |= {f"{name}_error": [own.error(name) for own in each] for name in names}
    own = {
        "parity": ", ".join(part.ground.parity for part in run.parts[1:]),
        "trusted_until": min(run.accuracy.trusted_until, times[-1]),
    }
    return values | own | {"times": times}
