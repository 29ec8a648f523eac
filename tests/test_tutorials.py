"""Each tutorial must print what its page shows, as far as another machine's rounding allows."""

import re

import pytest

from docs.rerun import DOCS, PAGES, rerun

NUMBER = r"[-+]?\d+\.?\d*(?:e[-+]\d+)?"
# What the text claims: a pattern in the output, and the range of each number that it catches.
CLAIMS = {
    "shots.md": {
        rf"B +({NUMBER}) ± ({NUMBER}) G": [(697, 703), (0.5, 2)],
        rf"resolution +({NUMBER}) ±": [(0.42, 0.58)],
        rf"detection +({NUMBER}) ±": [(0.935, 0.965)],
    },
    "trust.md": {
        rf"24 Gaussians: ({NUMBER}) ± ({NUMBER})": [(0.97, 1.03), (0, 0.01)],
        rf"(?s)Trap: the cloud is ({NUMBER}).*Tweezer: the cloud is ({NUMBER})": [
            (0.635, 0.637),
            (0.639, 0.645),
        ],
        rf"the model's dimer is\s+bound\s+by\s+({NUMBER})": [(1.7, 1.9)],
    },
    "planning.md": {
        rf"ours: ({NUMBER})": [(0.0012, 0.0015)],
        rf"excited: ({NUMBER}) with .* and ({NUMBER})": [(0.02, 0.03), (-0.001, 0.016)],
    },
}


def warnings_in(text):
    return set(re.findall(r"(?m)^Warning: \D{0,25}", text))


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_tutorial_runs_and_says_what_it_shows(page, tmp_path):
    shown, found = page.read_text(encoding="utf-8"), rerun(page, tmp_path)
    assert warnings_in(found) <= warnings_in(shown) and not re.search(r"\bnan\b", found)
    for name in re.findall(r"\.\./figures/([\w.]+)", shown):
        assert (tmp_path / name).stat().st_size > 5000
    check_claims(page.name, found)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_holds_its_outputs_and_pictures(page):
    check_claims(page.name, shown := page.read_text(encoding="utf-8"))
    assert "```text\n```" not in shown
    assert all((DOCS / name).exists() for name in re.findall(r"figures/[\w.]+", shown))


def check_claims(name, text):
    for pattern, ranges in CLAIMS[name].items():
        numbers = map(float, re.search(pattern, text).groups())
        assert all(low < x < high for x, (low, high) in zip(numbers, ranges, strict=True)), pattern
