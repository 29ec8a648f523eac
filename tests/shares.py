"""The slow tests in shares of equal length, which take turns."""

USUAL_SECONDS = 60  # for a test that has not been timed yet
WORKERS = 2


def shares(seconds, limit):
    """Each lasts at most `limit` on two workers. A test that is longer than that is in none."""
    known = {name: time or USUAL_SECONDS for name, time in seconds.items()}
    lanes = []
    for name in sorted(known, key=lambda name: (-known[name], name)):
        if known[name] <= limit:
            room = (lane for lane in lanes if sum(map(known.get, lane)) + known[name] <= limit)
            if (lane := next(room, None)) is None:
                lanes.append(lane := [])
            lane.append(name)
    return [set().union(*lanes[k : k + WORKERS]) for k in range(0, len(lanes), WORKERS)]


def share_of(seconds, limit, turn):
    every = shares(seconds, limit)
    return every[turn % len(every)] if every else set()
