"""What the title of a column means. Each of its words is either understood, or kept as unknown."""

import dataclasses
import functools
import re
import shlex
from collections.abc import Callable, Mapping
from typing import Any

import scipy.special

from ....errors import InputError
from ....model.units import ADVICE, SPELLINGS, Unit, dimension_of, simplified
from ...data.rows import TABLE_QUANTITIES

# All patterns are for `simplified` text.
_DELTA = "(?:δ|d|delta) ?"
INTERACTING = "t ?int|interaction ?time"  # for which the atoms have interacted since the release
NAMES = {
    "momentum_width_x": f"momentum ?width ?x|{_DELTA}p ?x",
    "momentum_width_y": f"momentum ?width ?y|{_DELTA}p ?y",
    "momentum_width_z": f"momentum ?width ?z|{_DELTA}p ?z",
    "width_z": f"width ?z|z ?width|{_DELTA}r ?z",
    "interaction_energy": "interaction ?energy|e ?int",
    "separation_energy": "separation ?energ(?:y|ies)|e ?sep",
    "excitation_energy": "excitation ?(?:energ(?:y|ies)|frequency)|e ?exc?",
    "width_x": f"width ?x|x ?width|{_DELTA}r ?x",
    "width_y": f"width ?y|y ?width|{_DELTA}r ?y",
    "aspect_ratio": "aspect ?ratios?|ratios?|a ?r|aspect",
    "time": f"{INTERACTING}|time ?of ?flight|(?:expansion|flight) ?times?|(?:ω|w|omega) ?t"
    "|t ?(?:ω|omega)(?! ?[-^])|t ?o ?f|times?|t",
    "atoms": "(?:number ?of|no of|num|n) ?(?:atoms|particles)|(?:atom|particle) ?numbers?"
    "|atoms|particles|n",
}
ERROR = (
    "error ?bars?|errors?|errs?|sigma|σ|uncertainty|uncertainties|unc"
    "|(?:standard|std|st) ?(?:deviation|dev|error|err)(?: of the mean)?|std|s ?d|s ?e ?m|se"
)
CONDITION = re.compile(
    r"(?<!\w)(?:b|b ?field|field|magnetic|g|gauss|mt|trap|depth|power|[km]? ?hz|freq\w*|detuning"
    r"|(?:ω|omega|w|f|nu|ν) ?[xyzr]|omega|ω|a|a ?[23s] ?d?|a ?0|bohr|(?:ln|log)? ?k ?f ?a?\w*"
    r"|scattering|interaction|coupling|binding|e ?b|effective ?range|r ?e(?:ff)?|u ?[01]"
    r"|temperature|temp|[nμu]k|mixture|states?|hold|ramp)(?!\w)"
)
_SIZE, _NUMBER = f"(?:(?:{_DELTA})?[rw]|σ|sigma|width|rms)? ?", r"(\d+(?:\.\d+)?)"
_LEVEL = "c ?[li]|conf(?:idence)?(?: level| interval| limits?)?"
_NEUTRAL = (
    "dimensionless|unitless|a ?u|arb(?:itrary)?(?: units?)?|(?:oscillator|h ?o|trap|natural) units"
    "|none|no units?|counts?|number|values?|mean|average|avg|measured|exp|experiment(?:al)?|data"
    r"|synthetic|simulated|fit(?:ted)?|rms|cloud|bootstrap(?:ped)?|jackknife|assumed|estimated?"
    r"|(?:run|set|series) ?\d+|set(?:point)?|unnamed \d+(?: level \d+)?|both spins|final|standard"
)
_REPEATS = "shots|samples|reps|repeats|repetitions|images|runs|measurements|realis?z?ations"
_COUNT = re.compile(
    rf"(?:(?:n|no|num|number)(?: of)? ?)?(?:{_REPEATS})"
    r"|(?!n |.*(?:atom|particle|cloud|pixel))(?:.* )?(?:count|size|len)"
)
_SPREAD = re.compile(r"(?<![a-z])(?:std?(?: ?dev)?|s ?d|deviation|dev|var|variance)(?![a-z])")
_OF_MEAN = re.compile("err|of the mean|bootstrap|jackknife|fit")


def _sigmas(per_cent: str) -> dict[str, Any] | None:
    """The half-width of a central interval of the normal distribution."""
    share = float(per_cent) / 100
    if not 0.5 <= share < 1:
        return None
    return {
        "sigmas": 1.0 if 0.68 <= share <= 0.683 else float(scipy.special.ndtri(0.5 + share / 2))
    }


# The first that matches wins. A function gets the number in the phrase, and may refuse it.
Meaning = Mapping[str, Any] | Callable[[str], Mapping[str, Any] | None]
_PHRASES: dict[str, Meaning] = {
    f"{_SIZE}x ?(?:/|over|to|by)? ?{_SIZE}y": {"is_inverse": False},
    f"{_SIZE}y ?(?:/|over|to|by)? ?{_SIZE}x": {"is_inverse": True},
    f"inverse|inverted|reciprocal|1 ?/(?= ?(?:{NAMES['aspect_ratio']}))": {"is_inverse": True},
    "(?:n ?)?(?:up|↑) ?\\+ ?(?:n ?)?(?:down|↓)": {"name": "atoms"},
    "(?:σ|sigma) ?[xy]": {"is_other": True},
    "(?:n|atoms) ?/ ?2|(?:number of |n )?pairs": {"name": "atoms", "spin": "each"},
    "(?:per|/|each|of each) ?(?:spin(?: state| component)?|state|component)": {"spin": "each"},
    "n ?(?:spin )?(?:up|↑)|atoms (?:spin )?(?:up|↑)": {"name": "atoms", "spin": "up"},
    "(?:n|atoms) ?(?:spin )?(?:down|dn|↓)": {"name": "atoms", "spin": "down"},
    **{form: {"name": name} for name, form in NAMES.items()},
    f"{_NUMBER} ?%(?: ?(?:{_LEVEL}))?": _sigmas,
    f"(?:{_LEVEL}) ?=? ?{_NUMBER}(?: ?%)?": _sigmas,
    f"{_NUMBER} ?[x×]? ?(?:{ERROR})s?": lambda k: {"sigmas": float(k)} if float(k) else None,
    f"k ?= ?{_NUMBER}": lambda k: {"sigmas": float(k)} if float(k) else None,
    f"one (?:{ERROR})": {"sigmas": 1.0},
    f"two (?:{ERROR})s?": {"sigmas": 2.0},
    ERROR: {"is_error": True},
    "variance|var": {"is_error": True, "is_variance": True},
    "δ|d|delta": {"is_change": True},
    "±": {"has_plus_minus": True},
    **{f"(?:(?:/|in(?: units of)?) ?)?(?:{form})": {"unit": u} for form, u in SPELLINGS.items()},
    "relative|rel|fractional|frac": {"is_relative": True},
    "absolute|abs": {"is_relative": False},
    "stat|statistical": {"part": "statistical"},
    "(?:sys|syst|systematic) (?:total|tot)|(?:total|tot) (?:systematic|syst|sys)": {
        "part": "systematic",
        "is_sum": True,
    },
    "sys|syst|systematic": {"part": "systematic"},
    "total|tot|combined": {"part": "total"},
    _NEUTRAL: {"has_aside": True},
    "of|on|the|in": {},
    r"\+|plus|pos": {"side": "plus"},
    "-$|minus|neg": {"side": "minus"},
    "(?:high|hi|upper)(?: bound| limit)?": {"side": "plus", "may_be_bound": True},
    "(?:low|lo|lower)(?: bound| limit)?": {"side": "minus", "may_be_bound": True},
    "units?": {"is_unit": True},
    "-+|/$": {},
}
_COMPILED = [(re.compile(rf"(?:{form})(?:(?<!\w)|(?!\w))"), m) for form, m in _PHRASES.items()]
_ANY_QUANTITY = "|".join(NAMES[quantity] for quantity in TABLE_QUANTITIES)
_GLUED = re.compile(
    rf"(?<!\w)(?:({_ANY_QUANTITY})({ERROR}|δ|d|delta)|({ERROR}|δ|d|delta)({_ANY_QUANTITY}))(?!\w)"
)


@dataclasses.dataclass(frozen=True)
class Column:
    """A title, and what its words say.

    Attributes:
        name: "atoms", "time" or a quantity, if the title has one.
        unknown: the words that were not understood, or that contradict the others.
        sigmas: how many standard errors an error stands for.
        part: of an error: "statistical", "systematic" or "total".
        side: of an error or a bound: "plus" or "minus".
        is_sum: whether it holds all the systematic errors together.
        has_aside: whether it has a word that changes nothing, such as "mean".
        group: a label that stands over it and others, and is not understood.
    """

    title: str
    position: int = 0
    name: str | None = None
    unknown: tuple[str, ...] = ()
    unit: Unit | None = None
    spin: str | None = None
    sigmas: float | None = None
    part: str | None = None
    side: str | None = None
    is_inverse: bool | None = None
    is_relative: bool | None = None
    is_error: bool = False
    is_variance: bool = False
    is_change: bool = False
    is_unit: bool = False
    is_other: bool = False
    may_be_bound: bool = False
    has_plus_minus: bool = False
    has_aside: bool = False
    is_sum: bool = False
    group: str = ""

    @property
    def words(self) -> str:
        """The title, `simplified`; or what the user has said that it means."""
        return simplified(meant_by(self.title))

    @property
    def is_named(self) -> bool:
        """Whether the user has said what it means."""
        return meant_by(self.title) != self.title

    @functools.cached_property
    def role(self) -> str | None:
        """The `name` for values; or "error", "unit", or None for what means nothing here."""
        if self.is_other or (self.is_unit and self.unit is None and not self.unknown):
            return None if self.is_other else "unit"
        if self.is_count:
            return None
        is_part = self.part in ("statistical", "systematic")
        is_error = self.is_error or self.sigmas or is_part or self.side
        if self.name in TABLE_QUANTITIES:
            is_inline = self.has_plus_minus and not re.match(r"\W*(±|\+/?-)", meant_by(self.title))
            return "error" if (is_error or self.is_change) and not is_inline else self.name
        if self.name:
            return None if is_error or self.is_change else self.name
        if self.is_inverse is not None and not is_error:
            return "aspect_ratio"
        return "error" if is_error or self.has_plus_minus else None

    @property
    def is_count(self) -> bool:
        """Whether it says how many shots went into each row."""
        return bool(_COUNT.fullmatch(self.words))

    @property
    def is_spread(self) -> bool:
        """Whether it may be the scatter of single shots, and not the error of their mean."""
        title = self.words
        return bool(_SPREAD.search(title)) and not _OF_MEAN.search(title)

    @property
    def is_bound(self) -> bool:
        """Whether it holds the end of an interval, and not a distance to it."""
        return self.may_be_bound and not self.is_error

    @property
    def is_condition(self) -> bool:
        """Whether it names the field, the trap or the interaction."""
        words = " ".join(self.unknown)
        is_frequency = self.role is None and self.unit and self.unit.name.endswith("Hz")
        return self.role != "error" and bool(is_frequency or CONDITION.search(words))


def retitled(title: str, meaning: str) -> str:
    """A title that is read as the meaning, and still shows in messages what the file says."""
    return f"‹{title}› {meaning}"


def meant_by(title: str) -> str:
    """The part of a title that is read."""
    return re.sub("‹[^›]*› ", "", title)


def naming(meaning: str, title: str = "TITLE") -> str:
    """What to type, to say that the column with this title has that meaning."""
    title = found[1] if (found := re.search("‹([^›]*)›", title)) else title
    return f"--column {shlex.quote(f'{meaning}={title}')}, or columns={ {meaning: title}!r}"


@functools.lru_cache(4096)
def column_of(title: str, position: int = 0) -> Column:
    """The meaning of a title such as "N", "t (µs)", "aspect ratio (y/x)" or "error (2σ)"."""
    if (meant := meant_by(title)) != title:
        return dataclasses.replace(column_of(meant, position), title=title)
    # HEPData names each source.
    if labelled := re.fullmatch(r"(?i)(syst?|stat), ?(?:(total|tot)|.*) ([+-])", title):
        words = " ".join(filter(None, labelled.groups()))
        return dataclasses.replace(column_of(words, position), title=title)
    text = simplified(re.sub(r"[(\[] *(-+|1|/) *[)\]]", "", title))[:200]
    text = re.sub(r"\bpos (?=[xyz]\b)|(?<=\b[xyz]) pos\b", "", text)  # a position, and no plus
    text = _GLUED.sub(lambda match: " ".join(filter(None, match.groups())), text)
    found: dict[str, Any] = {}
    unknown = []
    while text := text.lstrip():
        phrase, meaning = _first_phrase(text)
        if meaning is None or any(found.get(key, value) != value for key, value in meaning.items()):
            unknown.append(phrase)
        else:
            found |= meaning
        text = text[len(phrase) :]
    column = Column(title, position, unknown=tuple(unknown), **found)
    return dataclasses.replace(column, unknown=(*unknown, *_misplaced(column)))


def only_one(columns: list[Column], role: str) -> Column:
    """The one that is wholly understood."""
    clear = [column for column in columns if not column.unknown]
    if not clear:
        raise unclear(columns[0], role)
    plain = [column for column in clear if not (column.is_inverse or column.has_aside)]
    if len(clear) > 1 and len(plain) != 1:
        raise rivals(clear[0], clear[1], role)
    return (plain or clear)[0]


def rivals(first: Column, second: Column, role: str) -> InputError:
    return InputError(
        f"both {first.title!r} and {second.title!r} name the {role}: choose one, as with "
        + naming(role, first.title)
    )


def unclear(column: Column, role: str) -> InputError:
    dimension = dimension_of(role)
    usual = {"time": "µs", "length": "µm", "momentum": "ħ/µm", "energy": "Hz"}.get(dimension)
    meaning = "error (1σ)" if role == "error" else f"{role} ({usual or 1})"
    units = f". Its unit may be {ADVICE[dimension]}" if dimension else ""
    return InputError(
        f"the column {column.title!r} has an unknown unit or word, {' '.join(column.unknown)!r}: "
        f"say what it holds, as with {naming(meaning, column.title)}{units}"
    )


def _first_phrase(text: str) -> tuple[str, Mapping[str, Any] | None]:
    for pattern, meaning in _COMPILED:
        if match := pattern.match(text):
            meaning = meaning(match[1]) if callable(meaning) else meaning
            if meaning is not None:
                return match[0], meaning
    return re.split(r"(?<=.)(?:(?<!\w)|(?!\w))", text, maxsplit=1)[0], None


def _misplaced(column: Column) -> list[str]:
    """Words that are known, but mean nothing for a column of this role."""
    if column.role is None:
        return []
    is_ratio = column.name in (None, "aspect_ratio")
    words = {
        "per spin": column.spin and column.role != "atoms",
        "x/y": column.is_inverse is not None and not is_ratio,
        "relative": column.is_relative and column.role != "error",
        "delta": column.is_change and column.name is None and not column.is_error,
        column.unit.name if column.unit else "": column.unit and column.role == "atoms",
    }
    return [word for word, is_misplaced in words.items() if is_misplaced]
