import ast
import collections
import graphlib
from pathlib import Path

import pytest

import tdecg_opt as td

ROOT = Path(__file__).parents[1]
ORDER = [
    "model",
    "runs",
    "observables",
    "gaussians",
    "monte_carlo",
    "simulation",
    "inference",
    "plot",
    "cli",
]
METHODS = ["gaussians", "monte_carlo"]
WITHIN_MONTE_CARLO = ["ansatz", "walkers", "solvers", "observables", "stages"]
WITHIN_GAUSSIANS = [
    "basis",
    "integrals",
    "observables",
    "solvers",
    "stages",
    "derivatives",
    "verbs",
]


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts[:-1] if parts[-1] == "__init__" else parts)


FILES = {
    module_of(path): path
    for top in ("tdecg_opt", "experiments")
    for path in (ROOT / top).rglob("*.py")
}


def imports_of(name):
    """All of the project's own, also those inside functions and those for types alone."""
    package = FILES[name].relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(FILES[name].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in FILES)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            source = ".".join([*base, *filter(None, [node.module])])
            for alias in node.names:
                target = f"{source}.{alias.name}" if f"{source}.{alias.name}" in FILES else source
                if target in FILES:
                    yield target


IMPORTS = {name: set(imports_of(name)) for name in FILES}


def within(prefix):
    names = [name for name in FILES if f"{name}.".startswith(f"{prefix}.")]
    assert names
    return names


@pytest.mark.parametrize(
    "order",
    [
        ORDER,
        [f"gaussians.{part}" for part in WITHIN_GAUSSIANS],
        [f"monte_carlo.{part}" for part in WITHIN_MONTE_CARLO],
    ],
)
def test_each_part_imports_only_from_those_above_it(order):
    for place, part in enumerate(order):
        below = {name for later in order[place + 1 :] for name in within(f"tdecg_opt.{later}")}
        for name in within(f"tdecg_opt.{part}"):
            assert not IMPORTS[name] & below, name


@pytest.mark.parametrize("method", METHODS)
def test_only_these_files_know_a_method(method):
    own = set(within(f"tdecg_opt.{method}"))
    knowing = {name for name in within("tdecg_opt") if name not in own and IMPORTS[name] & own}
    exports, flags = ["", ".simulation"], [".cli.app", ".cli.options", ".simulation.options"]
    flags.append(".cli.shipped_surfaces")
    allowed = *exports, *flags, ".simulation.simulate"  # which types the short forms
    assert knowing <= {f"tdecg_opt{name}" for name in allowed}


@pytest.mark.parametrize("part", ["runs", "observables", "inference"])
def test_these_parts_name_no_method(part):
    names = {*td.runs.METHODS, *(kind.__name__ for kind in td.runs.METHODS.values())}
    for name in within(f"tdecg_opt.{part}"):
        nodes = ast.walk(ast.parse(FILES[name].read_text(encoding="utf-8")))
        words = {getattr(node, key, None) for node in nodes for key in ("id", "attr", "value")}
        assert not words & names, name


def test_no_two_classes_share_a_name():
    trees = (ast.parse(FILES[name].read_text(encoding="utf-8")) for name in within("tdecg_opt"))
    nodes = (node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    counts = collections.Counter(node.name for node in nodes)
    assert not [name for name, count in counts.items() if count > 1]


def test_no_files_import_each_other():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(FILES)


def test_figure_scripts_stand_apart_and_use_the_public_interface():
    support = set(within("experiments.support"))
    for name in within("experiments"):
        allowed = {"tdecg_opt", *support, *["experiments.table"] * name.endswith("__main__")}
        assert IMPORTS[name] <= allowed, name


def test_the_tests_mirror_the_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    assert all((ROOT / "tdecg_opt" / folder).is_dir() for folder in folders)


def test_every_public_name_exists():
    assert all(hasattr(td, name) for name in [*td.__all__, "plot"])
