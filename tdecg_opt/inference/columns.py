"""What the header of a measurement table means."""

import re
import unicodedata
from typing import NamedTuple

from ..errors import InputError
from ..model import Lab

# Names without case, spaces and punctuation.
NAMES = {
    "atoms": "atoms n natoms atomnumber numberofatoms particles particlenumber",
    "time": "time times t tof timeofflight expansiontime ωt wt omegat",
    "aspect_ratio": "aspectratio ratio ar aspect",
    "error": "error errors err sigma σ uncertainty std stddev stdev sd stderr sem errorbar",
}
ROLES = {name: role for role, names in NAMES.items() for name in names.split()}
ROLES |= {
    joined: "error"
    for ratio in NAMES["aspect_ratio"].split()
    for error in (*NAMES["error"].split(), "δ", "d", "delta")
    for joined in (ratio + error, error + ratio)
}
SECONDS = {"s": 1.0, "ms": 1e-3, "μs": 1e-6, "us": 1e-6}
OSCILLATOR_TIME = ("", "1ω", "1w", "1omega", "ω1", "omega1")


class Column(NamedTuple):
    position: int
    title: str
    role: str | None  # a key of `NAMES`, or None for a column that means nothing here
    unit: str


def column_of(position: int, title: str) -> Column:
    """From titles such as "N", "Aspect ratio", "t (µs)", "time_ms" and "t / ms"."""
    text = unicodedata.normalize("NFKC", title).casefold()
    if _bare(text) in ROLES and "%" not in text:
        return Column(position, title, ROLES[_bare(text)], "")
    for pattern in (r"(.*?)[(\[](.*)[)\]]", r"(.*?)(?:/| in )(.*)", r"(.*)[ _-](\S+)", r"(.*)(%)"):
        if (match := re.fullmatch(pattern, text)) and _bare(match[1]) in ROLES:
            unit = "%" if "%" in match[2] else _bare(match[2])
            if "(" in text or "[" in text or unit in (*SECONDS, *OSCILLATOR_TIME, "%"):
                return Column(position, title, ROLES[_bare(match[1])], unit)
    return Column(position, title, None, "")


def time_factor(column: Column, lab: Lab | None) -> float:
    """What turns this column's times into units of 1/ω."""
    if column.unit in OSCILLATOR_TIME:
        return 1.0
    if column.unit not in SECONDS:
        raise InputError(f"the column {column.title!r} has an unknown unit: use 1/ω, µs, ms or s")
    if lab is None:
        raise InputError(
            f"the column {column.title!r} is in laboratory units, which need the trap in Hz: "
            "give --trap-hz FX,FY, or lab=Lab(fx, fy)"
        )
    return SECONDS[column.unit] / lab.time_unit


def _bare(text: str) -> str:
    return re.sub(r"[\W_]", "", text)
