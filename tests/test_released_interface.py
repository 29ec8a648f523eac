"""Every name, argument and flag that has been released still takes the same calls."""

import json
from pathlib import Path

from tests.released import interface

RELEASED = json.loads((Path(__file__).parent / "reference/interface.json").read_text())
NOW = interface()


def test_every_name_and_flag_is_still_there():
    assert not RELEASED.keys() - NOW.keys()


def test_every_call_is_still_valid_and_means_the_same():
    for name, before in RELEASED.items():
        if not before:
            continue
        now = {argument: (kind, default) for argument, kind, default in NOW[name]}
        for place, (argument, kind, default) in enumerate(before):
            assert now[argument][0] == kind, (name, argument)
            assert default in (None, now[argument][1]), (name, argument)
            assert "POSITIONAL" not in kind or NOW[name][place][0] == argument, (name, argument)
        added = now.keys() - {argument for argument, *_ in before}
        assert all(now[each][1] is not None for each in added), name
