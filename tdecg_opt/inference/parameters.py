"""The numbers of a model, by name."""

import re
from collections.abc import Iterable, Mapping, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from .._support.checks import check_type
from .._support.tracing import is_traced
from ..errors import InputError
from ..model import Lab, Model
from ..model.amounts import own_number, shown
from ..runs import unit_steps

Pair = tuple[float | str | None, float | str | None]  # a text has a unit, as in "50us"

# As plain text, and as TeX.
LABELS = {
    "ln_kf_a": ("ln(k_F a_2D)", r"\ln(k_\mathrm{F} a_\mathrm{2D})"),
    "effective_range": ("r_e", r"r_\mathrm{e}"),
    "sigma": ("σ", r"\sigma"),
    "a3d": ("a_3D", r"a_\mathrm{3D}"),
    "field": ("B", "B"),
    "field_offset": ("δB", r"\delta B"),
    "binding_energy": ("E_B", r"E_\mathrm{B}"),
    "g": ("g", "g"),
    "omega_perp": ("ω_⊥", r"\omega_\perp"),
    "inverse_length": ("1/a", "1/a"),
    "depth": ("depth", "D"),
    "u0": ("U_0", "U_0"),
    "u1": ("U_1", "U_1"),
    **{f"omega_{axis}": (f"ω_{axis}", rf"\omega_{axis}") for axis in "xyz"},
}


def parameter_label(name: str, tex: bool = False) -> str:
    """How a report shows a parameter; or, with `tex`, a plot.

    >>> parameter_label("ln_kf_a"), parameter_label("omega_x[1].duration", tex=True)
    ('ln(k_F a_2D)', '$\\\\omega_x$, stage 1, duration')
    """
    head, rest = re.sub(r"\[.*", "", name), re.sub(r"^[^\[]*", "", name)
    label = head if head not in LABELS else f"${LABELS[head][1]}$" if tex else LABELS[head][0]
    return label + re.sub(r"^\[(\d+)\]\.", r", stage \1, ", rest)


def shown_parameters(model: Model, names: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """For a report: the factors into the laboratory's units, and the labels with those."""
    factors, units = zip(*(shown(name, model.lab) for name in names), strict=True)
    pairs = zip(map(parameter_label, names), units, strict=True)
    return np.array(factors), [label + (f" ({unit})" if unit else "") for label, unit in pairs]


def parameter_names(model: Model) -> list[str]:
    """Such as "omega_x" and "ln_kf_a"; an entry of an array is "strengths[0]".

    A field of a protocol's stage is named with its channel and place: "trap[0].duration".
    """
    return [name for names in names_by_leaf(model) for name in names]


def checked_names(
    model: Model, names: str | Sequence[str], others: Iterable[str] = ()
) -> tuple[str, ...]:
    """The names, with each array as its entries. Each is the model's, or among the `others`."""
    names = (names,) if isinstance(names, str) else tuple(names)
    known = [*parameter_names(model), *others]
    names = tuple(each for name in names for each in _entries(name, known))
    if unknown := [name for name in names if name not in known]:
        shown = dict.fromkeys(re.sub(r"(?<=values)\[\d+\]$", "[…]", name) for name in known)
        raise InputError(f"this model has no parameter {unknown[0]!r}, only {', '.join(shown)}")
    if not names or len(set(names)) < len(names):
        raise InputError(f"name at least one parameter, and each only once, not {list(names)}")
    return names


def _entries(name: str, known: Sequence[str]) -> list[str]:
    """The name of an array stands for all of its entries."""
    return [each for each in known if re.fullmatch(rf"{re.escape(str(name))}\[\d+\]", each)] or [
        name
    ]


def indices_of(model: Model, names: Sequence[str]) -> list[int]:
    """Where the names stand among the model's numbers."""
    return list(map(parameter_names(model).index, names))


def values_of(model: Model, names: Sequence[str]) -> np.ndarray:
    numbers = np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(model)])
    return numbers[indices_of(model, names)]


def natural_scales(model: Model, names: Sequence[str]) -> np.ndarray:
    """For each name, a change that matters and is still linear."""
    return values_of(unit_steps(model), names)


def with_values(model: Model, names: Sequence[str], values: ArrayLike) -> Model:
    """The other numbers stay as they are, so no derivative is computed for them."""
    leaves, structure = jax.tree.flatten(model)
    is_plain = not is_traced((leaves, values))  # then NumPy is a hundred times faster
    values, places = (
        (np if is_plain else jnp).asarray(values, float),
        {n: k for k, n in enumerate(names)},
    )
    for position, own in enumerate(names_by_leaf(model)):
        if pairs := [(k, places[name]) for k, name in enumerate(own) if name in places]:
            entries, sources = np.array(pairs).T
            if is_plain:
                np.put(new := np.array(leaves[position], float), entries, values[sources])
            else:
                old = jnp.asarray(leaves[position], float)
                new = old.ravel().at[entries].set(values[sources]).reshape(old.shape)
            leaves[position] = jnp.asarray(new)
    return jax.tree.unflatten(structure, leaves)


def checked_pairs(
    kind: str,
    given: Mapping[str, Pair] | None,
    names: Sequence[str],
    default: Pair,
    lab: Lab | None = None,
) -> np.ndarray:
    """Two rows, with a column for each name. None stands for the `default`."""
    # What is said of one entry overrides what is said of its array.
    by_length = sorted((given or {}).items(), key=lambda item: len(str(item[0])))
    given = {each: pair for name, pair in by_length for each in _entries(name, names)}
    if stray := [name for name in given if name not in names]:
        raise InputError(f"{kind} are given for {stray[0]!r}, which is not a free parameter")
    try:
        pairs = [
            [
                usual if x is None else own_number(x, name, lab)
                for x, usual in zip(given.get(name, default), default, strict=True)
            ]
            for name in names
        ]
        return np.array(pairs, float).reshape(len(names), 2).T
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{kind} must be pairs of numbers, not {dict(given)}") from error


def checked_ranges(model: Model, ranges: Mapping[str, Pair]) -> tuple[tuple[str, ...], np.ndarray]:
    """The names, and their lowest and highest values."""
    check_type("ranges", ranges, Mapping, '{"ln_kf_a": (1.1, 1.2)}')
    known = parameter_names(model)
    names = checked_names(model, list(dict.fromkeys(e for r in ranges for e in _entries(r, known))))
    limits = checked_pairs("ranges", ranges, names, (-np.inf, np.inf), model.lab)
    if not (np.all(np.isfinite(limits)) and np.all(limits[0] < limits[1])):
        raise InputError(f"each range must be finite and rising, not {dict(ranges)}")
    return names, limits


def names_by_leaf(model: Model) -> list[list[str]]:
    def names(path: tuple, leaf: ArrayLike) -> list[str]:
        if path[0].name == "protocol":
            name = path[2].key + jax.tree_util.keystr(path[3:])
        else:
            name = jax.tree_util.keystr(path[1:] or path).lstrip(".")
        return [f"{name}[{k}]" for k in range(np.size(leaf))] if np.ndim(leaf) else [name]

    return [names(*entry) for entry in jax.tree.leaves_with_path(model)]
