"""Which shots make one cloud, and which are left out."""

import collections
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....errors import InputError
from ....model import parse_atoms
from .measured import listed

FEWEST_SHOTS = 20  # for an error bar that means something
FURTHEST = 30  # from the middle of a cloud, in its widths
MOST_APART = 5  # the centres of two parts of a cloud, in standard errors

Atoms = tuple[int, int]
Conditions = tuple[tuple[str, float], ...]
Groups = dict[tuple[Atoms, float, Conditions], list["Shot"]]


class Shot(NamedTuple):
    name: str
    run: str
    time: float
    conditions: Conditions
    prepared: Atoms | None
    counts: tuple[int, ...]  # of each spin, or of all
    spins: tuple[str, ...]  # this and the rest have an entry for each atom
    points: np.ndarray
    texts: tuple[str, ...]  # the coordinates as they were written
    first_row: int  # its place in the table

    @property
    def atoms(self) -> Atoms | None:
        """None if they are not those prepared, or make no system."""
        if self.prepared is not None:
            is_whole = self.counts in ((sum(self.prepared),), tuple(sorted(self.prepared)[::-1]))
            return self.prepared if is_whole else None
        try:
            return parse_atoms("+".join(map(str, self.counts)))
        except InputError:
            return None

    @property
    def is_part(self) -> bool:
        """Whether it could be the prepared atoms, with some of them missed."""
        assert self.prepared is not None
        most = sorted(self.prepared)[::-1] if self.counts[1:] else [sum(self.prepared)]
        return all(count <= limit for count, limit in zip(self.counts, most, strict=True))


def grouped(shots: list[Shot], doubts: list[str], with_missed: bool = False) -> Groups:
    """The shots by atom number, time and conditions. The `doubts` name those left out."""
    groups: Groups = collections.defaultdict(list)
    reasons, markers = collections.defaultdict(list), set(_markers(shots))
    for shot in shots:
        if marked := markers.intersection(shot.texts):
            reasons[f"the position {min(marked)} seems to mark a missing value"].append(shot)
        elif (atoms := shot.prepared if with_missed and shot.is_part else shot.atoms) is None:
            reasons["their atoms are not those prepared, or are too few or too many"].append(shot)
        else:
            groups[atoms, shot.time, shot.conditions].append(shot)
    totals = collections.Counter((len(s.points), s.time, s.conditions) for s in shots)
    for (atoms, time, conditions), group in list(groups.items()):
        more = totals[sum(atoms) + 1, time, conditions]
        if group[0].prepared is None and 2 * len(group) < more:
            reason = "they seem to have lost an atom; if not, add a column atoms"
        elif len(group) < FEWEST_SHOTS:
            reason = f"their atom number and time have fewer than {FEWEST_SHOTS} shots"
        else:
            continue
        reasons[reason] += groups.pop((atoms, time, conditions))
    notes = [
        f"{len(each):,} shots are left out ({listed([s.name for s in each])}), since {reason}"
        for reason, each in reasons.items()
    ]
    if not groups:
        raise InputError("; ".join(notes) or "there are no rows below the header")
    doubts += notes
    return groups


def positions(shots: list[Shot], doubts: list[str]) -> np.ndarray:
    """A row for each atom. Spins or runs that were imaged apart are laid on one centre."""
    points = np.concatenate([shot.points for shot in shots])
    spins = np.array([spin for shot in shots for spin in shot.spins])
    runs = np.array([shot.run for shot in shots for _ in shot.spins])
    for kind, labels in (("spins", spins), ("runs", runs)):
        _, parts, counts = np.unique(labels, return_inverse=True, return_counts=True)
        if not 1 < len(counts) <= len(shots) // 2:
            continue
        sums = np.zeros((len(counts), points.shape[-1]))
        np.add.at(sums, parts, points)
        centres = sums / counts[:, None]
        centred = points - centres[parts]
        offsets = np.abs(centres - points.mean(axis=0)) * np.sqrt(counts)[:, None]
        if np.any(offsets > MOST_APART * centred.std(axis=0)):
            doubts.append(f"the {kind} have centres that lie apart, so each is taken about its own")
            points = centred
    return points


def _markers(shots: list[Shot]) -> Iterator[str]:
    """Positions that stand for none: far outside the cloud, or one number again and again."""
    clouds = collections.defaultdict(list)
    for shot in shots:
        for spin, point, text in zip(shot.spins, shot.points, shot.texts, strict=True):
            clouds[shot.run, shot.time, shot.conditions, spin].append((point, text))
    for cloud in (cloud for cloud in clouds.values() if len(cloud) >= FEWEST_SHOTS):
        points, texts = zip(*cloud, strict=True)
        offsets = np.abs(points - np.median(points, axis=0))
        widths = 1.48 * np.median(offsets, axis=0)  # which a few markers cannot spoil
        is_far = ((offsets > FURTHEST * widths) & (widths > 0)).any(axis=1)
        yield from (texts[k] for k in np.flatnonzero(is_far))
    counted = collections.Counter(text for shot in shots for text in shot.texts).most_common(2)
    if len(counted) == 2 and counted[0][1] > 2 + 2 * counted[1][1]:
        yield from ([counted[0][0]] if len(set(counted[0][0].split(", "))) == 1 else [])
