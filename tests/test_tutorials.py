"""Each tutorial must print what its page shows, as far as another machine's rounding allows."""

import re

import nbformat
import pytest

from docs.rerun import NOTEBOOKS, rerun

NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]\d+)?"
# What the text claims: a pattern in the output, and the range of each number that it catches.
CLAIMS = {
    "shots": {
        rf"B +({NUMBER}) ± ({NUMBER}) G": [(697, 703), (0.5, 2)],
        rf"resolution +({NUMBER}) ±": [(0.42, 0.58)],
        rf"detection +({NUMBER}) ±": [(0.935, 0.965)],
    },
    "trust": {
        rf"24 Gaussians: ({NUMBER}) ± ({NUMBER})": [(0.97, 1.03), (0, 0.01)],
        rf"(?s)Trap: the cloud is ({NUMBER}).*Tweezer: the cloud is ({NUMBER})": [
            (0.635, 0.637),
            (0.639, 0.645),
        ],
        rf"the model's dimer is\s+bound\s+by\s+({NUMBER})": [(1.2, 1.4)],
    },
    "momenta": {
        rf"B +({NUMBER}) ± ({NUMBER}) G": [(695, 705), (0.5, 3)],
    },
    "sensitivities": {
        rf"fitted: ({NUMBER}), and σ is still ({NUMBER})": [(1.39, 1.41), (0.099, 0.101)],
        rf"the ratio: ({NUMBER}) at first, and then ({NUMBER})": [(2.4, 2.6), (1, 1.9)],
    },
    "planning": {
        rf"ours: ({NUMBER})": [(0.0012, 0.0015)],
        rf"excited: ({NUMBER}) with .* and ({NUMBER})": [(0.02, 0.03), (-0.001, 0.016)],
    },
}


def outputs_of(notebook):
    """All that it prints, and how many pictures it draws."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    pictures = sum("image/png" in output.get("data", {}) for output in outputs)
    return "".join(output.get("text", "") for output in outputs), pictures


def warnings_in(text):
    return set(re.findall(r"(?m)^Warning: \D{0,25}", text))


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_tutorial_runs_and_says_what_it_shows(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")  # so that the kernel draws into the notebook
    (shown, pictures), (found, drawn) = map(outputs_of, (nbformat.read(path, 4), rerun(path)))
    assert warnings_in(found) <= warnings_in(shown) and not re.search(r"\bnan\b", found)
    assert drawn == pictures
    check_claims(path.stem, found)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_holds_its_outputs_and_pictures(path):
    shown, pictures = outputs_of(nbformat.read(path, 4))
    assert pictures and not re.search(r"\.py:\d", shown)
    check_claims(path.stem, shown)


def check_claims(name, text):
    for pattern, ranges in CLAIMS[name].items():
        numbers = map(float, re.search(pattern, text).groups())
        assert all(low < x < high for x, (low, high) in zip(numbers, ranges, strict=True)), pattern
