"""The options that describe the model."""

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from ..errors import InputError
from ..inference.data.rows import Source
from ..model import (
    Confined,
    Contact,
    DoubleGaussian,
    Interaction,
    Lab,
    Model,
    Protocol,
    Scattering,
    Scattering3D,
    Trap,
    Tweezer,
    inverse_scattering_length,
    parse_atoms,
    read_protocol,
)
from .options import numbers, option

# The ways to state the interaction: the option, its directions, and what a fit frees by default.
WAYS = {
    "potential": ((1, 2, 3), "u0"),
    "a3d": ((1, 2, 3), "a3d"),
    "field": ((1, 2, 3), "field"),
    "binding_hz": ((2,), "binding_energy"),
    "contact": ((1,), "g"),
    "scattering_length": ((3,), "inverse_length"),
    "ln_kf_a": ((2,), "ln_kf_a"),
}
IN_THE_LAB = ("a3d", "field", "binding_hz")


def _model(text: str, metavar: str | None = None, *names: str) -> Any:
    return option(text, metavar, "Model", *names)


def _interaction(text: str, metavar: str | None = None, *names: str) -> Any:
    return option(text, metavar, "Interaction", *names)


@dataclasses.dataclass
class ModelOptions:
    atoms: Annotated[str, _model("Of each spin, or in all.", "3+3")] = "3+3"
    trap: Annotated[str | None, _model("In ω; by default 0.615,1.63.", "WX[,WY[,WZ]]")] = None
    trap_hz: Annotated[str | None, _model("In Hz, for laboratory units.", "FX[,FY[,FZ]]")] = None
    depth: Annotated[str | None, _model("Of a tweezer, in ħω or like 30kHz.", "D")] = None
    parity: Annotated[str | None, _model("By default the lowest.", "even|x|y|xy|…")] = None
    mass: Annotated[float | None, _model("Of an atom; by default ⁶Li's.", "U")] = None
    protocol: Annotated[Path | None, _model("In place of the release, as TOML.", "FILE")] = None
    final_trap: Annotated[str | None, _model("Or a quench to this trap, in ω.", "WX,…")] = None
    ln_kf_a: Annotated[float | None, _interaction("ln(kF a2D); by default 1.15.")] = None
    effective_range: Annotated[
        float | None,
        _interaction("r_e; by default -0.2. In 3D 0.1, or in Bohr radii beside --a3d."),
    ] = None
    sigma: Annotated[float | None, _interaction("The potential's range; by default 0.1/√ω.")] = None
    potential: Annotated[str | None, _interaction("Or a potential.", "U0,U1,SIGMA")] = None
    contact: Annotated[float | None, _interaction("Or in 1D, the strength of g δ(x).", "G")] = None
    scattering_length: Annotated[float | None, _interaction("Or in 3D; it may be inf.", "A")] = None
    a3d: Annotated[float | None, _interaction("Or the 3D scattering length.", "BOHR", "--a3d")] = (
        None
    )
    field: Annotated[float | None, _interaction("Or the magnetic field, for ⁶Li.", "GAUSS")] = None
    states: Annotated[str | None, _interaction("The mixture, for --field.", "1,3")] = None
    binding_hz: Annotated[float | None, _interaction("Or the dimer's binding energy.", "HZ")] = None
    trap_z_hz: Annotated[
        float | None, _interaction("The tight trap across the plane, or around the line.", "FZ")
    ] = None
    level: Annotated[str | None, _model("Start in this level of the spectrum.", "K[,K…]")] = None
    fidelity: Annotated[
        float | None, _model("Or in the ground state in this share of shots, and else there.", "F")
    ] = None

    @property
    def lab(self) -> Lab | None:
        if self.trap_hz is None:
            if given := self._given((*IN_THE_LAB, "trap_z_hz", "mass")):
                raise InputError(f"{_flag(given[0])} and its kin need the trap in Hz: --trap-hz")
            return None
        names = ("frequency_x", "frequency_y", "frequency_z")
        lab = Lab(**dict(zip(names, _frequencies("--trap-hz", self.trap_hz), strict=False)))
        return lab if self.mass is None else dataclasses.replace(lab, mass=self.mass)

    @property
    def usual_parameter(self) -> str:
        """The one that states the interaction's strength."""
        way, directions = self._way(), self._trap().directions
        if directions != 2 and way in IN_THE_LAB:
            return "a3d" if directions == 1 else "inverse_length"
        return WAYS[way][1]

    def completed_by(self, varying: Mapping[str, float], source: Source) -> "ModelOptions":
        """The options, with a table's own trap and conditions for those that were not given."""
        if source.lab and self.trap is None and self.trap_hz is None:
            self = dataclasses.replace(self, trap_hz=",".join(map(repr, source.lab.frequencies)))
        is_in_the_lab = (
            self.states
            or self._given(IN_THE_LAB)
            or varying.keys() & {"field", "a3d", "binding_energy"}
        )
        needed = (["field"] if self.states else []) + (["omega_z"] if is_in_the_lab else [])
        conditions = {n: x for n, x in source.common.items() if n in needed} | dict(varying)
        hertz = self.lab.frequency_unit if self.lab else 1.0
        stated = {name: conditions.get(name) for name in ("field", "a3d")}
        stated["binding_hz"] = conditions.get("binding_energy")
        if "omega_z" in conditions and self._trap().directions == 2:
            stated["trap_z_hz"] = conditions["omega_z"] * hertz
        if stated["field"] is not None and self.states is None:
            raise InputError("the rows give their field, which needs --states and --trap-z-hz")
        return dataclasses.replace(
            self, **{n: x for n, x in stated.items() if not self._given([n])}
        )

    def model(self) -> Model:
        trap = self._trap()
        interaction = self._stated_interaction(trap.directions)
        if self.sigma is not None:
            if not isinstance(interaction, Scattering | Confined):
                raise InputError(
                    "--sigma is the range of a potential that is calibrated in a plane"
                )
            interaction = dataclasses.replace(interaction, sigma=self.sigma)
        parts = trap, interaction, self._protocol(trap)
        level = None if self.level is None else numbers("--level", self.level, kind=int)
        start: dict[str, Any] = {"level": level, "fidelity": self.fidelity}
        return Model(parse_atoms(self.atoms), *parts, self.parity, lab=self.lab, **start)

    def _trap(self) -> Trap:
        harmonic = self._harmonic_trap()
        if self.depth is None:
            return harmonic
        if harmonic.directions != 2:
            raise InputError("--depth is for a tweezer in a plane, which has two frequencies")
        omega_x, omega_y = harmonic.frequencies
        return Tweezer(omega_x, omega_y, self.depth)

    def _harmonic_trap(self) -> Trap:
        if self.trap is None:
            return self.lab.trap if self.lab else Model().trap
        if self.lab:
            raise InputError("give --trap or --trap-hz, not both")
        return Trap(*_frequencies("--trap", self.trap))

    def _protocol(self, trap: Trap) -> Protocol | None:
        if self.final_trap is None:
            return None if self.protocol is None else read_protocol(self.protocol)
        if self.protocol is not None:
            raise InputError("give --protocol or --final-trap, not both")
        final = numbers("--final-trap", self.final_trap, trap.directions)
        return Protocol(**dict(zip(trap.names, final, strict=True)))

    def _given(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def _way(self) -> str:
        first, *others = self._given(WAYS) or ["ln_kf_a"]
        takes_range = first == "ln_kf_a" or (first != "potential" and self._trap().directions == 3)
        if others := others or self._given([] if takes_range else ["effective_range"]):
            raise InputError(f"give {_flag(first)}, or {_flag(others[0])}, not both")
        return first

    def _stated_interaction(self, directions: int) -> Interaction:
        way = self._way()
        if directions not in WAYS[way][0]:
            fitting = [_flag(name) for name, (own, _) in WAYS.items() if directions in own]
            raise InputError(f"a trap in {directions}D needs one of {', '.join(fitting)}")
        if (self.states is None) == (way == "field"):
            raise InputError("--field and --states go together, as in --field 750 --states 1,3")
        if (self.trap_z_hz is None) == (way in IN_THE_LAB and directions < 3):
            flag = _flag(way if way in IN_THE_LAB else "a3d")
            raise InputError(f"{flag} and --trap-z-hz go together, in one or two dimensions")
        value, reach = getattr(self, way), self._given(["effective_range"])
        match way:
            case "potential":
                return DoubleGaussian(*numbers("--potential", value, 3))
            case "contact":
                return Contact(value)
            case "scattering_length":
                return Scattering3D.of_length(value, *(getattr(self, name) for name in reach))
            case "ln_kf_a":
                return Scattering(
                    **{name: getattr(self, name) for name in self._given([way, *reach])}
                )
        return self._in_the_lab(way, value, directions)

    def _in_the_lab(self, way: str, value: float, directions: int) -> Interaction:
        lab, tight = self.lab, self.trap_z_hz or 0.0
        assert lab is not None
        if way == "binding_hz":
            return lab.with_binding(value, tight)
        if way == "field":
            states = numbers("--states", self.states or "", 2, int)
            if directions == 2:
                return lab.at_field(value, states, tight)
            lab.check_lithium()
            value = 1 / float(inverse_scattering_length(value, states))
        if directions < 3:
            return lab.interaction(value, tight)
        if self.effective_range is None:
            raise InputError(f"in 3D, {_flag(way)} needs --effective-range, in Bohr radii")
        return lab.scattering(value, self.effective_range)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _frequencies(name: str, text: str) -> list[float]:
    if len(found := numbers(name, text)) > 3:
        raise InputError(f"{name} must be one, two or three numbers, not {text!r}")
    return found
