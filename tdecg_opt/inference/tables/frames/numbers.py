"""What a cell holds: a number, perhaps with its errors and its unit."""

import math
import re
import unicodedata
from typing import NamedTuple

from ....errors import InputError
from ....model.units import PER_CENT, Unit, unit_named
from .cells import NO_VALUE

LONG_TIME = ("inf", "+inf", "infinity", "∞")

_DIGITS = r"(?:\d+[.,]?\d*|[.,]\d+)"
_SIZE = rf"{_DIGITS}(?:[eE][+-]?\d+)?"
_PLAIN = re.compile(rf"[+-]?{_SIZE}")
_BRACKETS = re.compile(rf"({_DIGITS})((?: ?\({_DIGITS}\))+)([eE][+-]?\d+)?(.*)")
_ERROR = rf" ?(?:± ?({_SIZE})( ?%)?|\+ ?({_SIZE}) ?/? ?- ?({_SIZE}))"
_SIGNED = re.compile(
    rf"\(?(?:± ?)?(?P<value>[+-]?{_SIZE})(?P<early> ?[^\d±+()]+?(?= ?±))?"
    rf"(?P<errors>(?:{_ERROR})*)\)?(?P<power>[eE][+-]?\d+)?(?P<unit>.*)"
)
_MARKED = re.compile(r"\d*[.,]\d*(?:[eE](?=[+-]?\d))?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}(?:\s\d{3})+(?:[.,]\d+)?")  # as in 1 000
_ATOMS = re.compile(r"\d+ *\+ *\d+")
# Fortran's 1.5D+02, Mathematica's 1.5*^2, and 1.5 × 10^2.
_EXPONENT = re.compile(r"(?<=[\d.)])(?:[dD]|\*\^| ?[×x*·] ?10\^)(?=[+-]?\d)")


class Cell(NamedTuple):
    value: float
    unit: Unit | None = None
    error: float | None = None  # in the same unit


class NumberReader:
    """Reads the cells of one table, which may have decimal points or commas. A mix is refused,
    since one of the two could then mark thousands."""

    def __init__(self) -> None:
        self.marks: set[str] = set()
        self.has_decimals = False  # whether some mark cannot be one of thousands

    def __call__(self, name: str, text: str) -> Cell:
        if text == NO_VALUE:
            raise InputError(
                f"{name} is a formula without a value: recalculate the workbook, and save it"
            )
        if (cell := parse(text)) is None:
            raise InputError(
                f"{name} must be a number, not {text!r}" if text else f"{name} is empty"
            )
        self.marks.update(mark for mark in ".," if mark in text)
        if len(self.marks) > 1:
            raise InputError(f"{name} is {text!r}, but other numbers have the other decimal mark")
        self.has_decimals = self.has_decimals or not all(
            map(_THOUSANDS.fullmatch, _MARKED.findall(text))
        )
        return cell


def parse(text: str) -> Cell | None:
    """Read a cell such as "0.88", "0.88(3)", "0.88 ± 0.03", "76.5 µs" or "3%"; else None."""
    if _PLAIN.fullmatch(text):
        return Cell(_float(text))
    if _SPACED.fullmatch(text):
        return Cell(_float("".join(text.split())))
    text = re.sub("(?<=10)(?=[⁺⁻⁰¹²³⁴-⁹])", "^", text)
    text = re.sub(r"\+/?-", "±", _EXPONENT.sub("e", plain(text)))
    if match := _BRACKETS.fullmatch(text):
        value, brackets, power, rest = match.groups()
        errors = [_in_brackets(value, each) for each in re.findall(_DIGITS, brackets)]
    elif match := _SIGNED.fullmatch(text):
        value, power, rest = match["value"], match["power"], match["unit"]
        if match["early"] and match["early"].strip() != rest.strip():
            return None
        errors = [
            _float(size) * (_float(value) / 100 if per_cent else 1)
            if size
            else (_float(plus) + _float(minus)) / 2
            for size, per_cent, plus, minus in re.findall(_ERROR, match["errors"])
        ]
    else:
        return None
    scale, unit = _float(f"1{power or ''}"), unit_named(rest) if rest else None
    if rest and (unit is None or (errors and unit == PER_CENT) or rest[0] in ".,"):
        return None
    return Cell(scale * _float(value), unit, scale * math.hypot(*errors) if errors else None)


def is_number(text: str) -> bool:
    """Whether it could stand in a row of data."""
    if _PLAIN.fullmatch(text) or _ATOMS.fullmatch(plain(text)) or text.casefold() in LONG_TIME:
        return True
    return text == NO_VALUE or (parse(text) is not None and unit_named(text) is None)


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").lstrip("'")


def _in_brackets(value: str, error: str) -> float:
    """The error of a number such as 0.88(3)."""
    from uncertainties import ufloat_fromstr  # few tables need it

    return ufloat_fromstr(f"{value}({error})".replace(",", ".")).std_dev


def _float(text: str) -> float:
    return float(text.replace(",", "."))
