"""Prints the cost of the kernel, the steps and whole commands. Run nothing else meanwhile."""

import argparse
import platform

import tdecg_opt as td

from .cluster import cluster
from .commands import commands, expansion, fit, table, ten_atoms
from .exchanges import exchanges
from .flights import survival
from .gradients import adjoint, gradient
from .growth import growth
from .kernels import kernel, scaling
from .levels import levels
from .observables import observables
from .rival import netket
from .steppers import steppers
from .timing import cholesky_unit
from .transforms import transforms
from .walkers import crowd, walkers

# The observables come first, since their memory is that of this process.
ALL = (
    observables,
    kernel,
    scaling,
    cluster,
    exchanges,
    fit,
    table,
    growth,
    levels,
    gradient,
    adjoint,
    commands,
    transforms,
    steppers,
    expansion,
    walkers,
    netket,
    crowd,
    ten_atoms,
    survival,
)
PARTS = {part.__name__: part for part in ALL}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    print(f"tdecg-opt {td.__version__} on {platform.machine()}, {td.default_kernel()!r}")
    for name in names:
        unit = cholesky_unit()
        print(f"{PARTS[name].__doc__} (one Cholesky unit is {unit:.3g} s)", flush=True)
        PARTS[name](unit)


main()
