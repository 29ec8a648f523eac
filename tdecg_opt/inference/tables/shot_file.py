"""The verb `write_shots`."""

import os
from collections.abc import Iterator, Sequence

import numpy as np

from ..._support.checks import check_type, whole_number
from ..._support.files import mark_of, replacing
from ...errors import InputError
from ...model import AXES, Lab
from ...model.amounts import own_number
from ...runs import Shots
from ..camera import Camera, camera_from

KIND = "table of synthetic shots"
NOTICE = f"# Synthetic: sampled from a simulation, and not measured. A {mark_of(KIND)}."
# Between written shots. At one, neighbours are still correlated by 0.14, and errors 15% too small.
CORRELATION_TIMES = 3


def write_shots(
    path: str | os.PathLike,
    samples: Sequence[tuple[float | str, Shots]],
    lab: Lab | None = None,
    count: int | None = None,
    *,
    resolution: float | str = 0.0,
    detection: float | None = None,
    camera: Camera | None = None,
    seed: int = 0,
) -> None:
    """Write samples as a table with a row for each atom, which `read_measurements` reads.

    Args:
        samples: pairs of a time, in 1/ω or like "50us", and what `sample` drew from its state.
        lab: with one, the table is in µs, and in µm or ħ/µm.
        count: the shots to take from each sample. They lie evenly apart in the chains. By default
            there are as many as stay independent: a third of its `effective_size`, or more.
        resolution: this and `detection` are short forms for those of the `camera`.
        camera: the one that takes the shots. Its sizes are in the table's unit, or have their own.
        seed: of its blur, and of the atoms that it misses.
    """
    random = np.random.default_rng(whole_number("seed", seed, 0))
    for _, shots in samples:
        check_type("each sample", shots, Shots, "(time, sample(state))")
    kinds = {(shots.space, shots.points.shape[-1]) for _, shots in samples}
    if len(kinds) != 1:
        raise InputError("one table takes samples of one space and one number of directions")
    space, directions = kinds.pop()
    is_momentum = space == "momentum"
    unit = "" if lab is None else " (ħ/µm)" if is_momentum else " (µm)"
    prefix = "p_" if is_momentum else ""
    titles = [f"{prefix}{axis}{unit}" for axis in AXES[:directions]]
    tick, length = (1, 1) if lab is None else (1e6 * lab.time_unit, 1e6 * lab.length_unit)
    camera = camera_from(camera, resolution, detection)
    camera = camera.for_shots(samples[0][1].space, length if is_momentum else 1 / length, lab)
    lines = [
        NOTICE,
        ",".join(
            [
                "shot",
                ("t_int" if is_momentum else "time") + (" (µs)" if lab else ""),
                "atoms",
                "spin",
                *titles,
            ]
        ),
    ]
    if camera.resolution or camera.detection is not None:
        chance = f"An atom is kept with the chance {camera.detection or 1:g}."
        lines.insert(1, f"# Blurred by {camera.resolution:g}. {chance}")
    number = 0
    for given, shots in samples:
        time = own_number(given, "time", lab)
        up, down = (each.shape[2] for each in shots.by_spin)
        for points in _independent(shots, count):
            number += 1
            atoms, seen = camera.photographed(points, random)
            for atom in atoms:
                start = f"{number},{time * tick:.12g},{up}+{down},{'up' if atom < up else 'down'}"
                lines.append(",".join([start, *(f"{x:.7g}" for x in seen[atom])]))
    with replacing(path, KIND) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _independent(shots: Shots, count: int | None) -> Iterator[np.ndarray]:
    flat = shots.points.reshape(-1, *shots.points.shape[2:])
    most = min(int(shots.effective_size), len(flat))
    safe = max(1, int(len(flat) / (1 + CORRELATION_TIMES * (len(flat) / max(most, 1) - 1))))
    count = safe if count is None else whole_number("count", count, 1)
    if count > safe:
        raise InputError(
            f"a sample holds {safe} independent shots, not {count}, and errors from more would "
            f"come out too small: draw an effective size of {CORRELATION_TIMES * count}"
        )
    return iter(flat[np.linspace(0, len(flat) - 1, count).round().astype(int)])
