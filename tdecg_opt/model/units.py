"""Units as people write them, and their size in oscillator units."""

import functools
import re
import unicodedata
from typing import NamedTuple

from ..errors import InputError
from .lab import Lab


class Unit(NamedTuple):
    name: str
    dimension: str  # "time", "length", "momentum", "energy", or "" for a pure number
    size: float | None = None  # in s, m, ħ/m or Hz; None if it needs no `Lab`


LATEST_BARE_TIME = 60  # in 1/ω. A later one without a unit is more likely in µs
PER_CENT, NUMBER = Unit("%", ""), Unit("", "")
OSCILLATOR = {
    "time": Unit("1/ω", "time"),
    "length": Unit("a_ho", "length"),
    "momentum": Unit("ħ/a_ho", "momentum"),
    "energy": Unit("ħω", "energy"),
    "": NUMBER,
}
ADVICE = {
    "time": "1/ω, µs, ms or s",
    "length": "a_ho or µm",
    "momentum": "ħ/a_ho or ħ/µm",
    "energy": "ħω, Hz or kHz",
}

_ROLES = {
    "time": r"times?|(.*\.)?duration",
    "length": "width_[xyz]",
    "momentum": "momentum_width_[xyz]",
    "energy": r"(?!binding)\w*energy|omega_(x|y|z|perp)|depth|(.*\.)?frequency|to|amplitude|values",
}
_PREFIXES = {
    "n": ("n|nano", 1e-9),
    "µ": ("μ|u|mu|micro", 1e-6),
    "m": ("m|milli", 1e-3),
    "": ("", 1.0),
}
_OMEGA, _OWN_LENGTH = "(?:ω|w|omega)", "[al] ?ho"
_LENGTHS = {
    f"(?:{spelling}) ?(?:m|meters?|metres?)" + ("|microns?" if prefix == "µ" else ""): (
        f"{prefix}m",
        size,
    )
    for prefix, (spelling, size) in _PREFIXES.items()
}


def _inverse(unit: str, numerator: str = "1|ħ|hbar") -> str:
    return rf"(?:{numerator}) ?/? ?(?:{unit})|(?:(?:{numerator}) )?(?:{unit}) ?\^? ?-1"


# As they are after `simplified`. Where one begins another, the longer comes first.
SPELLINGS = {
    f"(?:ħ|hbar) ?{_OMEGA}": OSCILLATOR["energy"],
    "(?:h )?k ?hz": Unit("kHz", "energy", 1e3),
    "(?:h )?hz": Unit("Hz", "energy", 1.0),
    _inverse(_OMEGA, "1") + f"|/ ?{_OMEGA}": OSCILLATOR["time"],
    _inverse(_OWN_LENGTH): OSCILLATOR["momentum"],
    _OWN_LENGTH: OSCILLATOR["length"],
    **{
        _inverse(s): Unit(f"ħ/{name}", "momentum", 1 / size) for s, (name, size) in _LENGTHS.items()
    },
    **{
        f"(?:{spelling}) ?(?:s|secs?|seconds?)".removeprefix("(?:) ?"): Unit(
            f"{prefix}s", "time", size
        )
        for prefix, (spelling, size) in _PREFIXES.items()
    },
    **{
        s.removeprefix("(?:) ?"): Unit(name, "length", size) for s, (name, size) in _LENGTHS.items()
    },
    "%|per ?cent(?:age)?|pct": PER_CENT,
}


def simplified(text: str) -> str:
    """The text in small letters, without TeX, and with spaces for brackets and punctuation."""
    text = unicodedata.normalize("NFKC", text).replace(r"\g(m)", "μ")  # the last is Origin's
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
    text = re.sub(r"\\(?:mathrm|text|rm)|[$\"'`<>⟨⟩]", "", text).translate(
        str.maketrans("−–ℏ", "--ħ")
    )
    text = re.sub(r"\+/?-|\\pm", "±", text)
    return " ".join(re.sub(r"[\\_()\[\]{},;:*·#]|\.(?!\d)|(?<=\w)-(?=[^\W\d])", " ", text).split())


@functools.lru_cache(256)
def unit_named(text: str) -> Unit | None:
    plain = simplified(text)
    return next((unit for form, unit in SPELLINGS.items() if re.fullmatch(form, plain)), None)


@functools.lru_cache(256)
def dimension_of(role: str) -> str:
    """The dimension of a time, a quantity or a parameter. A frequency counts as an energy."""
    return next((name for name, form in _ROLES.items() if re.fullmatch(form, role)), "")


def size_of(unit: Unit | None, role: str, lab: Lab | None) -> float:
    """What turns a time or a quantity in this unit into oscillator units."""
    dimension = dimension_of(role)
    if unit is None:
        return 1.0
    if unit.dimension != dimension:
        advice = f"use {ADVICE[dimension]}" if dimension else "it is a pure number"
        raise InputError(f"{unit.name} is an unknown unit for {role}: {advice}")
    if unit.size is None:
        return 0.01 if unit == PER_CENT else 1.0
    if lab is None:
        raise InputError(
            f"{role} is in laboratory units, {unit.name}, which need the trap in Hz: "
            "give --trap-hz FX,FY, or lab=Lab(fx, fy)"
        )
    if dimension == "energy":
        return unit.size / lab.frequency_unit
    if dimension == "time":
        return unit.size / lab.time_unit
    return unit.size * lab.length_unit ** (-1 if dimension == "length" else 1)
