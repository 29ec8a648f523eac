import ast
from pathlib import Path

import pytest

import tdecg_opt as td

ORDER = [
    "model",
    "basis",
    "integrals",
    "observables",
    "solvers",
    "simulation",
    "inference",
    "plot",
    "cli",
]


@pytest.mark.parametrize("part", ORDER)
def test_each_part_imports_only_from_those_above_it(part):
    paths = list((Path(td.__file__).parent / part).glob("*.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == 2:
                names = [node.module.split(".")[0]] if node.module else [a.name for a in node.names]
                assert not set(names) & set(ORDER[ORDER.index(part) + 1 :]), path


def test_every_public_name_exists():
    assert all(hasattr(td, name) for name in [*td.__all__, "plot"])
