"""The terms of Ψ = exp(J) det φ(r↑, r↓), as tables that both kernels read.

A *wave* is a Gaussian of two atoms' separation, times a small polynomial. A *feature* is a number
at one atom: a function of its position, or a *field*, which is a wave summed over its neighbours.

    J = Σ_terms θ Σ_atoms feature × feature′        φ(i, j) = Σ_terms θ wave(i, j) × modifier(i, j)

A *modifier* joins features of the two atoms. The first spin is the one with more atoms. For each
of its unpaired atoms, φ has one more column: an *orbital*, Σ_terms θ feature(i) × feature′(i).

Only the three functions `_add_…` choose terms, so a larger ansatz needs no change to a kernel.
"""

import enum
import functools
import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .shells import Atoms, Shells

# The Gaussians, by width: six are fixed, four grow with the cloud, and the last is the constant 1.
FIXED, GROWING = 6, 4
CORE, WIDE, FLAT = range(3), range(3, FIXED + GROWING), FIXED + GROWING
AXES = 0, 1


class Shape(enum.IntEnum):
    """The factor on a Gaussian exp(−u²/2 − v²/2): 1, u, v, u² − v², or uv."""

    PLAIN, ALONG_X, ALONG_Y, QUADRUPOLE, CROSS = range(5)


class TermSource(enum.IntEnum):
    """A feature is 1; a coordinate over the cloud's size; the field of a wave, from the atoms of
    the same or the other spin; z/√(1 + z²/6) of an earlier feature z; a product of two that hold
    no field; or ±1 for the two spins."""

    ONE, POSITION, LIKE, UNLIKE, BOUNDED, PRODUCT, SPIN = range(7)


class Joint(enum.IntEnum):
    """A modifier is f(i) g(j) + g(i) f(j) without fields, counted once if f is g; or f(i) ± f(j),
    with the minus for an odd wave's field, and without what the pair itself adds to a field."""

    PRODUCT, AROUND = range(2)


class Role(enum.IntEnum):
    """What a term is for, which sets how much it is damped."""

    ENVELOPE, CORE, BACKFLOW, PLAIN, OTHER = range(5)


class TermChoice(NamedTuple):
    """The Gaussians that each family of terms takes, by their numbers."""

    spare_shells: int  # beyond the Fermi sea
    shell_waves: Iterable[int]
    neighbour_waves: Iterable[int]
    neighbours: Iterable[int]
    backflow_waves: Iterable[int]
    backflow: Iterable[int]
    densities: Iterable[int]
    vectors: Iterable[int]


# The first is there only to give the second an error. Narrow fields matter most for the energy, and
# wide backflow for the flight.
SIZES = (
    TermChoice(2, (), (4, 6), (3, 5), (4, 6), (3, 5), (3, 5), (3, 5)),
    TermChoice(3, (8,), (3, 4, 5, 7), (3, 4, 6), (3, 4, 5, 7), (3, 4, 6, 8), (3, 4, 6), (3, 4, 7)),
    TermChoice(4, WIDE[4:], WIDE[:6], WIDE[:4], WIDE[:6], WIDE, (3, 4, 5, 7), (3, 4, 6, 7, 8)),
    TermChoice(6, WIDE[3:], WIDE, WIDE[:6], WIDE, WIDE, WIDE[:6], WIDE[:6]),
)
Name = tuple  # of a wave, a feature, a modifier or a term: its kind, and then its parts


class Terms(NamedTuple):
    """Rows of whole numbers, laid out as in cpp/job.h. The parameters follow the `names`."""

    atoms: Atoms
    size: int
    shells: Shells
    waves: np.ndarray
    features: np.ndarray
    jastrow: np.ndarray
    orbitals: np.ndarray
    modifiers: np.ndarray
    pairing: np.ndarray
    roles: np.ndarray
    names: tuple[Name, ...]

    def __reduce__(self) -> tuple:
        return terms_for, self[:3]

    def __hash__(self) -> int:
        return hash(self[:3])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Terms) and self[:3] == other[:3]

    def filled(self, values: dict[Name, Any]) -> np.ndarray:
        """Parameters with these values, and 0 for the terms that are not named."""
        return np.array([values.get(name, 0.0) for name in self.names])

    @property
    def of_pairing(self) -> slice:
        """Where the parameters of the paired columns stand."""
        return slice(len(self.jastrow) + len(self.orbitals), None)


ONE, SPIN = (TermSource.ONE,), (TermSource.SPIN,)
COORDINATES = [(TermSource.POSITION, axis) for axis in AXES]
SOFT = [(TermSource.BOUNDED, coordinate) for coordinate in COORDINATES]


def product(*factors: Name) -> Name:
    factors = tuple(factor for factor in factors if factor != ONE)
    return functools.reduce(lambda a, b: (TermSource.PRODUCT, a, b), factors) if factors else ONE


def monomial(quanta: tuple[int, int], coordinates: list[Name] = COORDINATES) -> Name:
    return product(*(coordinates[axis] for axis in AXES for _ in range(quanta[axis])))


def envelope_term(axis: int) -> Name:
    """Σ x²/s²"""
    return "jastrow", COORDINATES[axis], COORDINATES[axis]


def unlike_term(gaussian: int) -> Name:
    """Twice the sum of a Gaussian over the pairs of unlike atoms."""
    return "jastrow", (TermSource.UNLIKE, (gaussian, Shape.PLAIN)), ONE


def shell_term(quanta: tuple[int, int], gaussian: int = FLAT) -> Name:
    """(x x′/s²)^a (y y′/s²)^b, times a Gaussian."""
    return "pairing", (Joint.PRODUCT, monomial(quanta), monomial(quanta)), (gaussian, Shape.PLAIN)


def orbital_term(column: int, quanta: tuple[int, int]) -> Name:
    """(x/s)^a (y/s)^b, for an unpaired atom."""
    return "orbital", monomial(quanta), ONE, column, "bare"


@functools.lru_cache(64)
def terms_for(atoms: Atoms, size: int, shells: Shells) -> Terms:
    roles: dict[Name, Role] = {}
    (up, down), choice = atoms, SIZES[size]
    spins = [TermSource.UNLIKE, TermSource.LIKE][: min(up, 2)]
    _add_jastrow(roles, choice, spins, up > down)
    for column, quanta in enumerate(shells[down:up]):
        _add_orbital(roles, choice, spins, column, quanta)
    paired = shells[:down] + shells[up : up + choice.spare_shells]
    _add_pairing(roles, choice, spins if up > 1 else [], paired, up > down)
    return Terms(atoms, size, shells, *_tables(roles))


def _add_jastrow(
    roles: dict[Name, Role], choice: TermChoice, spins: list[TermSource], are_unequal: bool
) -> None:
    def add(products: Iterable[tuple[Name, Name]]) -> None:
        roles.update({("jastrow", *each): Role.OTHER for each in products})

    def fields(gaussians: Iterable[int], shape: Shape) -> list[Name]:
        return [(spin, (k, shape)) for spin in spins for k in gaussians]

    roles.update({envelope_term(axis): Role.ENVELOPE for axis in AXES})
    roles.update({unlike_term(k): Role.CORE if k < 2 else Role.OTHER for k in CORE})
    squares = [product(each, each) for each in SOFT]
    add((each, each) for each in SOFT)
    add(itertools.combinations_with_replacement(squares, 2))
    add(itertools.product(fields(WIDE, Shape.PLAIN), [ONE, *squares]))
    add(itertools.product(fields(WIDE, Shape.QUADRUPOLE), [ONE]))
    if TermSource.LIKE in spins:
        capped = [(TermSource.BOUNDED, each) for each in fields(choice.densities, Shape.PLAIN)]
        for family in capped, *(fields(choice.vectors, s) for s in (Shape.ALONG_X, Shape.ALONG_Y)):
            add(itertools.combinations_with_replacement(family, 2))
    if are_unequal:
        add((each, SPIN) for each in squares)
        densities = fields(choice.densities, Shape.PLAIN)
        add(itertools.product(densities, [product(SPIN, each) for each in squares]))
        add((each, SPIN) for each in densities if each[0] == TermSource.LIKE)
        for coordinate, shape in zip(SOFT, (Shape.ALONG_X, Shape.ALONG_Y), strict=True):
            add(
                ((TermSource.UNLIKE, (k, shape)), product(SPIN, coordinate)) for k in choice.vectors
            )


def _add_orbital(
    roles: dict[Name, Role],
    choice: TermChoice,
    spins: list[TermSource],
    column: int,
    quanta: tuple[int, int],
) -> None:
    """All its terms have the parity of its level. Their number must not depend on that level."""
    own, (xx, yy) = monomial(quanta, SOFT), (product(each, each) for each in SOFT)
    lowest = monomial((quanta[0] % 2, quanta[1] % 2), SOFT)
    terms = [(own, each) for each in (ONE, xx, yy, product(xx, xx), product(xx, yy))]
    terms += [(lowest, each) for each in (ONE, xx, yy)]
    terms += [(own, (spin, (k, Shape.PLAIN))) for spin in spins for k in choice.neighbours]
    terms += [(lowest, (TermSource.UNLIKE, (k, Shape.PLAIN))) for k in choice.neighbours]
    for axis, shape in zip(AXES, (Shape.ALONG_X, Shape.ALONG_Y), strict=True):
        a, b = (abs(n - (k == axis)) for k, n in enumerate(quanta))
        terms += [(monomial((a, b), SOFT), (s, (k, shape))) for s in spins for k in choice.vectors]
    roles[orbital_term(column, quanta)] = Role.OTHER
    for place, term in enumerate(terms):
        roles["orbital", *term, column, terms[:place].count(term)] = Role.OTHER


def _add_pairing(
    roles: dict[Name, Role],
    choice: TermChoice,
    spins: list[TermSource],
    shells: Shells,
    are_unequal: bool,
) -> None:
    def add(
        modifier: Name,
        gaussians: Iterable[int],
        shape: Shape = Shape.PLAIN,
        role: Role = Role.OTHER,
    ) -> None:
        roles.update({("pairing", modifier, (k, shape)): role for k in gaussians})

    plain, (xx, yy) = (Joint.PRODUCT, ONE, ONE), (product(each, each) for each in SOFT)
    add(plain, [CORE[-1], *WIDE, FLAT], role=Role.PLAIN)
    add(plain, WIDE, Shape.QUADRUPOLE)
    for feature in xx, yy, product(xx, xx), product(xx, yy):
        add((Joint.AROUND, feature), WIDE)
    add((Joint.AROUND, xx), WIDE, Shape.QUADRUPOLE)
    add((Joint.AROUND, product(*SOFT)), WIDE, Shape.CROSS)
    for quanta in shells[1:]:
        roles[shell_term(quanta)] = Role.PLAIN
    for quanta in shells[1:-1]:
        soft = monomial(quanta, SOFT)
        add((Joint.PRODUCT, soft, soft), choice.shell_waves)
        for square in xx, yy:
            add((Joint.PRODUCT, product(soft, square), soft), [FLAT])
    for spin in spins:
        for k in choice.neighbours:
            add((Joint.AROUND, (spin, (k, Shape.PLAIN))), choice.neighbour_waves)
        for k, shape in itertools.product(choice.backflow, (Shape.ALONG_X, Shape.ALONG_Y)):
            add((Joint.AROUND, (spin, (k, shape))), choice.backflow_waves, shape, Role.BACKFLOW)
    if are_unequal:
        for square in xx, yy:
            add((Joint.AROUND, product(SPIN, square)), [*choice.neighbour_waves, FLAT])


def _tables(roles: dict[Name, Role]) -> tuple:
    """The fields of `Terms`, from `waves` on."""
    waves = [(k, shape) for k in range(FLAT + 1) for shape in Shape if k in WIDE or not shape]
    features: dict[Name, tuple[int, ...]] = {}

    def feature(name: Name) -> int:
        if name not in features:
            source, *parts = name
            number = {
                TermSource.POSITION: int,
                TermSource.LIKE: waves.index,
                TermSource.UNLIKE: waves.index,
            }
            features[name] = (source, *map(number.get(source, feature), parts), 0, 0)[:3]
        return list(features).index(name)

    jastrow, orbitals = ([n for n in roles if n[0] == kind] for kind in ("jastrow", "orbital"))
    products = [
        np.reshape([(feature(name[1]), feature(name[2])) for name in each], (-1, 2))
        for each in (jastrow, orbitals)
    ]
    pairing, modifiers = [], []
    for joint, *parts in dict.fromkeys(name[1] for name in roles if name[0] == "pairing"):
        pairing += [name for name in roles if name[:2] == ("pairing", (joint, *parts))]
        modifiers.append((joint, feature(parts[0]), feature(parts[-1]), len(pairing)))
    names = (*jastrow, *orbitals, *pairing)
    own_waves, own_roles = [waves.index(n[2]) for n in pairing], [roles[n] for n in names]
    tables = waves, list(features.values()), *products, modifiers, own_waves, own_roles
    return *(np.array(table, np.int32) for table in tables), names
