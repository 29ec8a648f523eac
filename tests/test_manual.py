"""The examples in the README and the manual, as they are printed."""

import re
import shlex
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest

from tdecg_opt.cli import main
from tdecg_opt.runs import Job

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
}
for path in sorted(ROOT.glob("docs/tutorials/*.ipynb")):  # whose code has a test of its own
    cells = nbformat.read(path, 4).cells
    PAGES[path.name] = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
NEEDS_A_CLUSTER = re.compile("SLURM|--scheduler")
# These take from many minutes to hours, so they run up to their first calculation.
LONG = re.compile(r"tdecg (surface|converge|expand (?!.*--atoms [12]\+))")
SLOW = re.compile(
    r"tdecg (ground|expand|estimate|spectrum)|impurity|separation|lines|README|derivatives"
    "|observables|levels|sensitivity.*--parameters|fit .*pairs"
)
EXPECTED = {
    "separation": "χ² is too large",
}  # warnings that their pages explain
pytestmark = pytest.mark.filterwarnings("error::tdecg_opt.AccuracyWarning")


def blocks(text, language):
    found = re.findall(rf"(?ms)^```{language}\n(.*?)^```", text)
    return [block for block in found if not NEEDS_A_CLUSTER.search(block)]


def cases(names):
    is_slow = {name: SLOW.search(name) and not LONG.match(name) for name in names}
    return [
        pytest.param(name, marks=[pytest.mark.slow] * bool(slow)) for name, slow in is_slow.items()
    ]


COMMANDS = [
    command.strip()
    for text in PAGES.values()
    for block in blocks(text, "sh")
    for command in re.findall(r"(?m)(?:^|&& )(tdecg [^#\n]*)", block)
]


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(ROOT / "data")
    (tmp_path / "tdecg_opt/inference/surfaces").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", cases(name for name in PAGES if blocks(PAGES[name], "python")))
def test_the_python_of_a_page(page, capsys):
    """Its blocks build on each other. A `print` with numbers in its comment must print those."""
    names = {}
    for block in blocks(PAGES[page], "python"):
        exec(compile(block, page, "exec"), names)
        printed = capsys.readouterr().out
        assert not re.search(r"\bnan\b", printed)
        numbers = [float(number) for number in re.findall(r"-?\d+\.\d+", printed)]
        for comment in re.findall(r"print\(.*#(.*)", block):
            for promised in re.findall(r"-?\d+\.\d+", comment):
                digits = len(promised.partition(".")[2])
                assert any(abs(number - float(promised)) < 10**-digits for number in numbers)


class BegunError(Exception):
    pass


@pytest.mark.parametrize("command", cases(COMMANDS))
def test_a_command(command, capsys, monkeypatch):
    def begun(*_):
        raise BegunError

    if is_long := LONG.match(command):
        monkeypatch.setattr(Job, "solve", begun)
    alone = ["--workers", "1"] * bool(re.match("tdecg (surface|converge)", command))
    ending = pytest.raises(BegunError) if is_long else pytest.raises(SystemExit, match="0")
    expected = [warning for word, warning in EXPECTED.items() if word in command]
    for warning in expected:
        warnings.filterwarnings("always", f".*{warning}")
    with ending:
        main([*shlex.split(command)[1:], *alone])
    output, errors = capsys.readouterr()
    for warning in expected:
        assert warning in errors
        errors = re.sub(f".*{warning}.*", "", errors)
    assert "warning" not in errors and not re.search(r"\bnan\b", output)
    assert is_long or output
