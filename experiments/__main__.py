"""Draws the figures of the Letter and its companion, as PDF and PNG."""

import argparse
import importlib
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib

import tdecg_opt as td

from . import table
from .support import style
from .support.sizes import PAPER, QUICK
from .support.stored import DATA, Results

# Rough costs on one core: seconds from the stored results, and minutes from nothing.
COSTS = {
    "overview": (20, 140),
    "correlators": (30, 30),
    "molecules": (5, 40),
    "pseudopotential": (5, 0),
    "coordinates": (1, 0),
    "indices": (1, 30),
    "convergence": (5, 130),
    "density": (10, 30),
    "dimers": (1, 30),
    "isotropic_correlators": (20, 30),
    "line_cuts": (30, 30),
    "otoc": (1, 40),
    "velocity": (15, 60),
    "pair_spectrum": (1, 40),
    "euler": (2, 45),
    "fitted_band": (10, 0),
    "eight_atoms": (3, 810),
    "two_methods": (3, 900),
    "limits": (2, 100),
    "any_trap": (15, 155),
    "impurity": (2, 5),
    "pair_excitations": (2, 50),
    "pairing": (2, 15),
    "ten_atom_correlators": (2, 5),
    "staggering": (1, 6),
    "table": (65, 250),
}


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m experiments", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", help="of figures, or table; by default all")
    add("--list", action="store_true", help="show each with its cost")
    add("--out", type=Path, default=Path("figures"), help="the folder to write to: figures")
    add("--measurements", type=Path, metavar="FILE", help="a table, as for tdecg fit")
    add("--runs", action="store_true", help="only make the stored results that are missing")
    add("--recompute", action="store_true", help="start from nothing, and store in OUT/runs")
    add("--quick", action="store_true", help="start from nothing, at sizes that prove nothing")
    return parser


def main(arguments: list[str] | None = None) -> None:
    options = parser().parse_args(arguments)
    if unknown := [name for name in options.names if name not in COSTS]:
        parser().error(f"there is no figure {unknown[0]}: see --list")
    if options.list:
        print(f"{'name':<23}{'stored':>7}{'from nothing':>14}")
        for name, (seconds, minutes) in COSTS.items():
            about = importlib.import_module(f".{name}", __package__).__doc__
            print(f"{name:<23}{seconds:>5} s{minutes:>10} min  {about}")
        return
    try:
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
            if options.quick:
                warnings.simplefilter("ignore", td.AccuracyWarning)
            make(options, Path(scratch))
    except (td.InputError, OSError) as error:
        parser().exit(2, f"experiments: {error}\n")


def make(options: argparse.Namespace, scratch: Path) -> None:
    folder = scratch if options.quick else options.out / "runs" if options.recompute else DATA
    results = Results(
        folder, QUICK if options.quick else PAPER, folder / "checkpoints", options.recompute
    )
    if options.measurements:
        results.measurements = td.read_measurements(
            options.measurements, quantities=["aspect_ratio"]
        )
    if options.runs:
        for result in results.everything():
            result()
    else:
        options.out.mkdir(parents=True, exist_ok=True)
        for name in options.names or COSTS:
            print(f"making {options.out / name}", file=sys.stderr)
            save(name, results, options.out, options.quick)
    shutil.rmtree(results.cache, ignore_errors=True)


def save(name: str, results: Results, out: Path, is_quick: bool) -> None:
    notice = "Quick run at small sizes: not the paper's results"
    if name == "table":
        text = f"{notice}\n\n" * is_quick + table.markdown(results)
        (out / "table.md").write_text(text, encoding="utf-8")
        return
    with matplotlib.rc_context(style.SETTINGS):
        figure = importlib.import_module(f".{name}", __package__).draw(results)
        if is_quick:
            figure.suptitle(notice, color=style.RED)
        figure.savefig(out / f"{name}.png", dpi=100 if is_quick else 200)
        figure.set_layout_engine("none")  # the layout is done
        figure.savefig(out / f"{name}.pdf", dpi=100 if is_quick else 300)


if __name__ == "__main__":
    main()
