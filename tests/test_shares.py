from hypothesis import given
from hypothesis import strategies as st

from tests.shares import WORKERS, share_of, shares


@given(st.dictionaries(st.text(), st.integers(1, 300)), st.integers(0, 999))
def test_turns_in_a_row_take_each_test_once(seconds, first):
    turns = [share_of(seconds, 200, first + k) for k in range(len(shares(seconds, 200)))]
    taken = sorted(name for share in turns for name in share)
    assert taken == sorted(name for name in seconds if seconds[name] <= 200)
    assert all(sum(map(seconds.get, share)) <= WORKERS * 200 for share in turns)
