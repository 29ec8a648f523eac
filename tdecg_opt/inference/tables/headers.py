"""What the header of a measurement table means."""

import re
import unicodedata
from typing import NamedTuple

from ...errors import InputError
from ...model import Lab
from .measurements import QUANTITIES

# Names without case, spaces and punctuation.
NAMES = {
    "atoms": "atoms n natoms atomnumber numberofatoms particles particlenumber",
    "time": "time times t tof timeofflight expansiontime ωt wt omegat",
    "aspect_ratio": "aspectratio ratio ar aspect",
    "width_x": "widthx xwidth δrx drx",
    "width_y": "widthy ywidth δry dry",
    "momentum_width_x": "momentumwidthx δpx dpx",
    "momentum_width_y": "momentumwidthy δpy dpy",
    "error": "error errors err sigma σ uncertainty std stddev stdev sd stderr sem errorbar",
}
ROLES = {name: role for role, names in NAMES.items() for name in names.split()}
ROLES |= {
    joined: f"{quantity} error"
    for quantity in QUANTITIES
    for name in NAMES[quantity].split()
    for error in (*NAMES["error"].split(), "δ", "d", "delta")
    for joined in (name + error, error + name)
}

SECONDS = {"s": 1.0, "ms": 1e-3, "μs": 1e-6, "us": 1e-6}
METRES = {"m": 1.0, "mm": 1e-3, "μm": 1e-6, "um": 1e-6}
# 1/µm, ħ/µm and µm⁻¹, once their punctuation is gone.
PER_METRE = {
    form.format(length): 1 / size
    for length, size in METRES.items()
    for form in ("1{}", "ħ{}", "hbar{}", "{}1")
}
OSCILLATOR_TIME = ("", "1ω", "1w", "1omega", "ω1", "omega1")
OSCILLATOR_LENGTH = ("", "aho")
OSCILLATOR_MOMENTUM = ("", "1aho", "ħaho", "hbaraho", "aho1")
UNITS = (*SECONDS, *METRES, *PER_METRE, *OSCILLATOR_TIME, "%")


class Column(NamedTuple):
    position: int
    title: str
    role: str | None  # a value of `ROLES`, or None for a column that means nothing here
    unit: str


def column_of(position: int, title: str) -> Column:
    """From titles such as "N", "Aspect ratio", "t (µs)", "time_ms" and "t / ms"."""
    text = unicodedata.normalize("NFKC", title).casefold()
    if _bare(text) in ROLES and "%" not in text:
        return Column(position, title, ROLES[_bare(text)], "")
    for pattern in (r"(.*?)[(\[](.*)[)\]]", r"(.*?)(?:/| in )(.*)", r"(.*)[ _-](\S+)", r"(.*)(%)"):
        if (match := re.fullmatch(pattern, text)) and _bare(match[1]) in ROLES:
            unit = "%" if "%" in match[2] else _bare(match[2])
            if "(" in text or "[" in text or unit in UNITS:
                return Column(position, title, ROLES[_bare(match[1])], unit)
    return Column(position, title, None, "")


def unit_factor(column: Column, quantity: str, lab: Lab | None) -> float:
    """What turns this column's numbers, which are times or the quantity, into oscillator units."""
    if quantity == "aspect_ratio":
        return 1.0
    if quantity == "time":
        own, sizes, advice = OSCILLATOR_TIME, SECONDS, "1/ω, µs, ms or s"
    elif quantity.startswith("width"):
        own, sizes, advice = OSCILLATOR_LENGTH, METRES, "a_ho or µm"
    else:
        own, sizes, advice = OSCILLATOR_MOMENTUM, PER_METRE, "ħ/a_ho or ħ/µm"
    if column.unit in own:
        return 1.0
    if column.unit not in sizes:
        raise InputError(f"the column {column.title!r} has an unknown unit: use {advice}")
    if lab is None:
        raise InputError(
            f"the column {column.title!r} is in laboratory units, which need the trap in Hz: "
            "give --trap-hz FX,FY, or lab=Lab(fx, fy)"
        )
    if sizes is SECONDS:
        return sizes[column.unit] / lab.time_unit
    return sizes[column.unit] * lab.length_unit ** (-1 if sizes is METRES else 1)


def _bare(text: str) -> str:
    return re.sub(r"[\W_]", "", text)
