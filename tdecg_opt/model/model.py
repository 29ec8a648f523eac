"""The whole problem, and its calibration."""

import dataclasses
import math
import operator
import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any, cast

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar, ScalarLike

from .._support.checks import check_type, real_array, whole_number
from .._support.summary import Described
from .._support.tracing import is_traced
from ..errors import InputError
from .amounts import own_number
from .hamiltonian import Hamiltonian, Numbers
from .interactions.calibration import Scattering, calibrate_potential, recalibrate
from .interactions.contact import Contact, Quasi1D
from .interactions.in_a_lab import InALab
from .interactions.in_space import Scattering3D
from .interactions.potential import DoubleGaussian, GaussianSum, Potential
from .interactions.quasi_2d import Confined, Feshbach
from .lab import Lab
from .preparation import check_fidelity, checked_level
from .protocols.protocol import Protocol, without_units
from .system import AXES, System
from .trap import PAPER_FREQUENCIES, Trap
from .tweezer import Tweezer

MOST_ATOMS = 100  # of each spin. Each method has its own limit, far below

Interaction = Scattering | Confined | Quasi1D | Scattering3D | Potential
# The interactions that belong to a number of directions, and the usual one. A potential suits any.
OWN_INTERACTIONS = {
    1: (Contact | Quasi1D, "Contact(g)"),
    2: (Scattering | Confined, "Scattering(ln_kf_a, effective_range)"),
    3: (Scattering3D, "Scattering3D(inverse_length, effective_range)"),
}


class Model(Described):
    """Fermions of two spins, in a trap, with an interaction between unlike spins.

    The defaults are the paper's point. Without a `protocol`, the trap is switched off at t = 0.

    Args:
        atoms: those of each spin, as (3, 3) or "3+3"; or their total.
        trap: a `Trap` or a `Tweezer`; or a `Lab`, which stands for its trap and sets `lab` too.
        parity: "even", or the directions in which the ground state is odd, such as "x" or "xy".
            By default it is the lowest of all that can compete.
        lab: with one, times may have a unit, as in "50us", and results show µs, µm and Hz.
        level: the atoms start in this level of the model's `spectrum`, in which 0 is the ground
            state. Beside a `fidelity` it is where the other shots start, by default 1; several
            levels share those equally.
        fidelity: the share of the shots that start in the ground state.
        rivals: a search sets it. It has the parity of each other state that has the energy of the
            one which was found, within the errors.

    >>> model = Model((3, 3), Trap(0.615, 1.63), Scattering(ln_kf_a=1.15, effective_range=-0.2))
    >>> print(model.potential().u0)
    104.3086
    """

    atoms: tuple[int, int] = eqx.field(static=True)
    trap: Trap
    interaction: Interaction
    protocol: Protocol | None
    parity: str | None = eqx.field(static=True)
    lab: Lab | None = eqx.field(static=True)
    level: int | tuple[int, ...] | None = eqx.field(static=True)
    fidelity: Scalar | None
    rivals: tuple[str, ...] | None = eqx.field(static=True)

    def __init__(
        self,
        atoms: Sequence[int] | int | str = (3, 3),
        trap: Trap | Lab | None = None,
        interaction: Interaction | None = None,
        protocol: Protocol | None = None,
        parity: str | None = None,
        *,
        lab: Lab | None = None,
        level: int | Sequence[int] | None = None,
        fidelity: ScalarLike | None = None,
        rivals: Sequence[str] | None = None,
    ) -> None:
        check_type("lab", lab, Lab | None, "Lab(1280, 3380)")
        if isinstance(trap, Lab) and lab not in (None, trap):
            raise InputError("the model is given two different labs: one as its trap, one as lab")
        self.lab = trap if isinstance(trap, Lab) else lab
        if trap is None or isinstance(trap, Lab):
            trap = Trap(*PAPER_FREQUENCIES) if self.lab is None else self.lab.trap
        check_type("trap", trap, Trap, "Trap(0.615, 1.63)")
        if isinstance(trap, Tweezer) and isinstance(trap.depth, str):
            depth = jnp.asarray(own_number(trap.depth, "depth", self.lab))
            trap = cast(Tweezer, eqx.tree_at(operator.attrgetter("depth"), trap, depth))
        self.atoms, self.trap = checked_atoms(atoms), trap
        self.interaction = _completed(
            Scattering() if interaction is None else interaction, trap, self.lab
        )
        if isinstance(protocol, Protocol):
            protocol = without_units(protocol, self.lab, getattr(self.interaction, "unit_size", 1))
        self.protocol, self.parity, self.rivals = protocol, parity, tuple(rivals or ()) or None
        self.fidelity = None if fidelity is None else real_array("fidelity", fidelity)
        self.level = checked_level(level, fidelity is not None)
        self.check()

    def check(self) -> None:
        """Raise an `InputError` if a field is not valid, as it may be after `eqx.tree_at`."""
        check_type("trap", self.trap, Trap, "Trap(0.615, 1.63)")
        check_type("interaction", self.interaction, Interaction, "Scattering(1.15, -0.2)")
        self.trap.check()
        self.interaction.check()
        if getattr(self.interaction, "sigma", 0) is None:
            raise InputError("this interaction has no sigma yet: make the model with Model(...)")
        self._check_directions()
        check_fidelity(self.fidelity)
        check_type("protocol", self.protocol, Protocol | None, "Protocol(trap=Hold(1.0))")
        if self.protocol is not None:
            self.protocol.check()
            known = self.channels()
            if unknown := [name for name in self.protocol.channels if name not in known]:
                raise InputError(f"a protocol cannot drive {unknown[0]!r}, only {', '.join(known)}")

    @property
    def system(self) -> System:
        """The atoms, the directions and the parity. One that is still open counts as even."""
        odd = tuple(k for k, axis in enumerate(AXES) if axis in (self.parity or ""))
        if self.parity is None and self.trap.directions == 1:
            # On a line the ground state has no nodes but Pauli's, whatever the interaction.
            odd = (0,) * (sum(math.comb(n, 2) for n in self.atoms) % 2)
        return System(self.atoms, self.trap.directions, odd)

    @property
    def parts(self) -> tuple["Model", ...]:
        """One for each level in which a shot may start. With a `fidelity`, 0 comes first."""
        if self.fidelity is None:
            return (self,)
        others = self.level if isinstance(self.level, tuple) else (self.level,)
        return tuple(dataclasses.replace(self, level=k, fidelity=None) for k in (0, *others))

    @property
    def shares(self) -> Float[Array, " parts"]:
        """The chance of each of the `parts`."""
        if self.fidelity is None:
            return jnp.ones(1)
        others = len(self.level) if isinstance(self.level, tuple) else 1
        return jnp.stack([self.fidelity, *[(1 - self.fidelity) / others] * others])

    @property
    def is_calibrated(self) -> bool:
        """Whether its potential is a `DoubleGaussian` that must be searched for."""
        return isinstance(self.interaction, Scattering | Confined)

    def _check_directions(self) -> None:
        directions = self.trap.directions
        for own, (kinds, _) in OWN_INTERACTIONS.items():
            if own != directions and isinstance(self.interaction, kinds):
                raise InputError(
                    f"{type(self.interaction).__name__} is an interaction in {own}D, but the trap "
                    f"is in {directions}D: take {OWN_INTERACTIONS[directions][1]}, or a potential"
                )
        axes = AXES[:directions]
        sectors = ["".join(c) for k in range(directions) for c in combinations(axes, k + 1)]
        if self.parity not in (None, "even", *sectors):
            raise InputError(
                f"parity must be one of even, {', '.join(sectors)}; not {self.parity!r}"
            )

    @property
    def label(self) -> str:
        """The atom numbers, as in "3+3"."""
        return self.system.label

    @property
    def fermi_momentum(self) -> Scalar:
        """kF = √(2 E_F), of the larger spin number in the trap."""
        return jnp.sqrt(2 * self.trap.fermi_energy(max(self.atoms)))

    def potential(self, time: ScalarLike | str | None = None) -> Potential:
        """The pair potential, calibrated unless the interaction is one itself.

        It is that of the ground state, or else what the protocol has made of it at a `time`.
        """
        if time is None or self.protocol is None:
            return self.potential_for({})
        values = self.channels(time)
        potential = self.potential_for(values)
        if "strength" not in self.protocol.channels:
            return potential
        strengths, ranges = potential.terms()
        return GaussianSum(values["strength"] * strengths, ranges)

    def frequencies(self, time: ScalarLike | str) -> Float[Array, " directions"]:
        """The trap's, at a time from 0 on."""
        values = self.channels(time)
        return values["trap"] * jnp.stack([values[name] for name in self.trap.names])

    def hamiltonian(
        self, strengths: Numbers, ranges: Numbers, values: dict[str, Any] | None = None
    ) -> Hamiltonian:
        """The Hamiltonian with a potential of these terms, and these values of the `channels`.

        Without values it is that of the ground state. Its arrays are NumPy's if the strengths are.
        """
        xp = strengths.__array_namespace__()
        each = {name: xp.asarray(x)[..., None] for name, x in (values or self.channels()).items()}
        frequencies = xp.concatenate([each[name] for name in self.trap.names], axis=-1)
        trap = (each["trap"] * frequencies) ** 2
        harmonic = Hamiltonian(trap, each["strength"] * strengths, ranges**-2)
        if not isinstance(self.trap, Tweezer):
            return harmonic
        well = frequencies**2 / each["depth"]
        return harmonic._replace(pulls=trap, well=well, offset=0 * each["depth"])

    def channels(self, time: ScalarLike | str | None = None) -> dict[str, Scalar]:
        """The numbers that a protocol can drive: before it starts, or at a time."""
        moving = (f for f in dataclasses.fields(self.interaction) if not f.metadata.get("static"))
        fields = {f.name: getattr(self.interaction, f.name) for f in moving}
        starts = {"trap": 1.0} | {name: getattr(self.trap, name) for name in self.trap_channels[1:]}
        starts |= {
            name: x for name, x in fields.items() if eqx.is_array_like(x) and not jnp.ndim(x)
        }
        starts = {name: jnp.asarray(x, float) for name, x in (starts | {"strength": 1}).items()}
        if time is None:
            return starts
        moment = own_number(time, "time", self.lab)
        return (self.protocol or Protocol()).values(starts, moment, self.trap_channels)

    @property
    def trap_channels(self) -> tuple[str, ...]:
        """The `channels` of the trap. In the plane, omega_z belongs to the interaction."""
        return "trap", *self.trap.names, *(["depth"] if isinstance(self.trap, Tweezer) else [])

    def potential_for(self, values: dict[str, Any], near: Potential | None = None) -> Potential:
        """The potential for these values of the interaction. It is quicker from `near`."""
        interaction = self.interaction_for(values)
        if isinstance(interaction, Potential):
            return interaction
        if isinstance(near, DoubleGaussian):
            return recalibrate(interaction, self.fermi_momentum, near)
        return calibrate_potential(interaction, self.fermi_momentum)

    @property
    def tight_frequency(self) -> tuple[str, Any] | None:
        """The name and the value of the one that holds the atoms in their plane or line, if any."""
        name = "omega_z" if isinstance(self.interaction, Confined) else "omega_perp"
        return (name, getattr(self.interaction, name)) if hasattr(self.interaction, name) else None

    def interaction_for(self, values: dict[str, Any]) -> Scattering | Potential:
        """The interaction with these values of its numbers, ready to be calibrated."""
        interaction = self.interaction
        for name in values.keys() & self.driven_numbers():
            interaction = eqx.tree_at(operator.attrgetter(name), interaction, values[name])
            interaction.check()
        if isinstance(interaction, Confined):
            return interaction.scattering(self.fermi_momentum)
        if isinstance(interaction, Quasi1D | Scattering3D):
            interaction = interaction.potential()
        if type(interaction) is Contact and interaction.frequency is None:
            return Contact(interaction.g, self.trap.mean_frequency)
        return interaction

    def driven_numbers(self) -> list[str]:
        """The numbers of the interaction that the protocol names."""
        named = () if self.protocol is None else self.protocol.channels
        return [name for name in named if name not in (*self.trap_channels, "strength")]

    def undriven(self) -> "Model":
        """The model without its protocol, which is all that the ground state depends on."""
        return self if self.protocol is None else dataclasses.replace(self, protocol=None)

    def with_atoms(self, atoms: Sequence[int]) -> "Model":
        return dataclasses.replace(self, atoms=atoms)


def _completed(interaction: Interaction, trap: Trap, lab: Lab | None) -> Interaction:
    """The interaction in the lab's units, with a range that suits the trap unless it has one."""
    if isinstance(interaction, InALab) and lab is not None:
        if isinstance(interaction, Feshbach):
            lab.check_lithium()
        interaction = interaction.in_units(lab.units)
    if getattr(interaction, "sigma", 0) is None:
        own = operator.attrgetter("sigma")
        return eqx.tree_at(own, interaction, trap.usual_sigma, is_leaf=lambda leaf: leaf is None)
    return interaction


def without_lab(model: Model) -> Model:
    """The model without its lab, on which no simulation depends."""
    return model if model.lab is None else dataclasses.replace(model, lab=None)


def without_traced_lab(model: Model) -> Model:
    """A lab is no leaf of a model, so one that JAX traces cannot go into a simulation."""
    return without_lab(model) if model.lab and is_traced(model.lab.frequencies) else model


def parse_atoms(text: str) -> tuple[int, int]:
    """Atom numbers from "3+3", or from their total, "6"."""
    if match := re.fullmatch(r"\s*(\d+)\s*\+\s*(\d+)\s*", text):
        return checked_atoms((int(match[1]), int(match[2])))
    if match := re.fullmatch(r"\s*(\d+)(\.0*)?\s*", text):
        total = int(match[1])
        return checked_atoms((total - total // 2, total // 2))
    raise InputError(f"atoms must be written like 3+3 or 6, not {text!r}")


def checked_atoms(atoms: Any) -> tuple[int, int]:
    """The atoms of each spin, from a pair, from their total, or from a text such as "3+3"."""
    if isinstance(atoms, str | int | np.integer):
        return parse_atoms(str(atoms))
    try:
        up, down = atoms
    except (TypeError, ValueError) as error:
        raise InputError(f"atoms must be a pair such as (3, 3), not {atoms!r}") from error
    up, down = (whole_number("the number of atoms of each spin", n, 1) for n in (up, down))
    if max(up, down) > MOST_ATOMS:
        raise InputError(f"{up}+{down} atoms are too many to be a few")
    return up, down
