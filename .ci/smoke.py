"""One short pass through every dependency, for the oldest and the newest versions."""

import tempfile
from pathlib import Path

import jax
import openpyxl

import tdecg_opt as td
from tdecg_opt.cli.app import app

assert isinstance(td.default_kernel(), td.NativeKernel)


def width(trap: td.Trap) -> jax.Array:
    model = td.Model((1, 1), trap, td.DoubleGaussian(0, 0))
    return td.simulate(model, [2.0], basis=1).width_x[0]


assert abs(jax.grad(width)(td.Trap(1.0, 1.0)).omega_x - 3 / 40**0.5) < 2e-3
assert abs(td.Model().potential().terms()[0][0] + 104.3086) < 1e-4

with tempfile.TemporaryDirectory() as name:
    table, saved, picture = (str(Path(name, file)) for file in ("t.xlsx", "fit.h5", "fit.png"))
    book = openpyxl.Workbook()
    for row in (["atoms", "ratio", "error"], [6, 0.889, 0.02]):  # synthetic
        book.worksheets[0].append(row)
    book.save(table)
    app(["fit", table, "--time", "inf", "--out", saved, "--plot", picture], standalone_mode=False)
    fit = td.load_fit(saved)

value, error = fit.parameters["ln_kf_a"]
assert abs(value - 1.15) < error / 2
assert abs(td.posterior(fit, 800)["ln_kf_a"].std() / error - 1) < 0.3
assert fit.sensitivities[3, 3].to_xarray().source == "surface"
