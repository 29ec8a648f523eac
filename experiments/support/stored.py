"""The stored results behind the figures. Each is read from its file, or made if there is none."""

import dataclasses
import inspect
import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tdecg_opt as td

from . import calculations, excited, many_atoms, monte_carlo
from .calculations import SEARCHES, Values
from .sizes import ATOMS, DEPTH, PAPER, TIMES, Sizes

DATA = Path(__file__).parents[2] / "data" / "paper"
PAIR_TIMES = (0, 1, 2, 5)
CORRELATOR_TIMES = (0, 1, 2.5, 5)
CHECKED_BINDING = 1.0  # at which a larger ansatz checks the pairing
EQUATIONS = ("Lagrangian", "McLachlan")
EULER_STEP = 1e-4


@dataclasses.dataclass
class Results:
    """In `folder`. With `recompute`, files that were there before count for nothing."""

    folder: Path = DATA
    sizes: Sizes = PAPER
    cache: Path = DATA / "checkpoints"
    recompute: bool = False
    measurements: list[Any] = dataclasses.field(default_factory=list)
    _known: dict[str, Any] = dataclasses.field(default_factory=dict)

    def run(self, n: int, basis: int | None = None, isotropic: bool = False) -> td.Run:
        basis = basis or self.sizes.main[n]
        if isotropic:
            model = td.Model((n, n), td.Trap(1, 1))
            return self._expansion(model, np.array([0, 1, 5, 10, 30]), basis, "isotropic")
        return self._expansion(td.Model((n, n)), TIMES, basis)

    def eight_atoms(self, basis: int) -> td.Run:
        """A larger basis grows on from the ground state of the smallest."""
        smallest, end = self.sizes.eight_atoms[0], self.sizes.eight_atoms_end
        start = self.eight_atoms(smallest).ground if basis > smallest else None
        return self._expansion(td.Model((4, 4)), np.linspace(0, end, 13), basis, start=start)

    def ten_atoms(self, basis: int) -> td.Run:
        return self._expansion(td.Model((5, 5)), np.linspace(0, self.sizes.ten_atoms_end, 5), basis)

    def walked(self, n: int) -> td.Run:
        """By Monte Carlo."""

        def make(path: Path) -> None:
            model, method = td.Model((n, n)), td.MonteCarlo(**self.sizes.monte_carlo._asdict())
            run = td.simulate(
                model, monte_carlo.TIMES, method=method, cache=self.cache, progress=True
            )
            run.save(path)

        return self._file(f"walked_{n}+{n}.h5", make, td.load)

    def walked_ground(self, n: int) -> Values:
        return self._walked(
            monte_carlo.walked, n, walkers=self.sizes.monte_carlo.walkers // 4, end=0
        )

    def walked_tweezer(self, n: int) -> Values:
        return self._walked(monte_carlo.walked_tweezer, n, depth=DEPTH)

    def walked_slope(self, n: int) -> Values:
        return self._walked(monte_carlo.walked_slope, n, end=monte_carlo.END)

    def pairing(self, n: int, binding: float, larger: bool = False) -> Values:
        own = {"ansatz": self.sizes.monte_carlo.ansatz + larger, "binding": binding}
        return self._walked(
            many_atoms.pairing, n, **self._half, **own, draws=self.sizes.closed_shells[n]
        )

    def walked_levels(self, n: int, binding: float) -> Values:
        own = self.sizes.shell_levels[n]._asdict() | {"binding": binding}
        return self._walked(many_atoms.walked_levels, n, **own)

    def walked_energy(self, total: int) -> Values:
        own = {"walkers": self.sizes.monte_carlo.walkers // 4, "down": total // 2, "binding": 1.0}
        return self._walked(many_atoms.walked_energy, total - total // 2, **own)

    def walked_correlator(self, time: float) -> Values:
        (n, draws), function = self.sizes.correlated, many_atoms.walked_correlator
        settings = {"atoms": [n, n], "time": time, "draws": draws}
        return self._record(function, lambda: function(self.walked(n), time, draws), settings)

    @property
    def _half(self) -> Values:
        return {"walkers": self.sizes.monte_carlo.walkers // 2}

    def state(self, n: int, time: float, isotropic: bool = False) -> td.State:
        return calculations.state_at(self.run(n, isotropic=isotropic), time)

    def ladder(self, n: int) -> list[td.Run]:
        return [self.run(n, b) for b in sorted({*self.sizes.curves[n], *self.sizes.others[n]})]

    def slope(self, n: int) -> Values:
        if n not in self.sizes.band:
            return calculations.slope(n, None, self.cache)
        return self._values(calculations.slope, n, self.sizes.band[n])

    def svm(self, n: int, search: str = "pair_distance", basis: int | None = None) -> Values:
        basis = basis or self.sizes.svm[n]
        # One sweep of bred Gaussians would take an hour for 384 of them and 3+3 atoms.
        sweeps = 2 if basis <= 48 else 1 if n < 3 or search == "plain" else 0
        return self._values(calculations.svm, n, basis, search=search, sweeps=sweeps)

    def growth(self) -> Values:
        return self._values(calculations.growth, 3, self.sizes.largest)

    def flight(self, basis: int, sigma: float = 0.1) -> Values:
        """Of 3+3 atoms: to t = 30 in the main basis, and else until the tail is known."""
        end = 30.0 if basis == self.sizes.main[3] else 10.5
        settings: Values = {"end": end, "sigma": sigma, "epsilon": 1e-4, "friction": 0.5}
        return self._values(calculations.flight, 3, basis, **settings)

    def echo(self, basis: int, epsilon: float, friction: float) -> Values:
        return self._values(calculations.echo, 3, basis, epsilon=epsilon, friction=friction)

    def held_out(self, n: int, draw: int) -> Values:
        return self._values(calculations.held_out, n, self.sizes.main[n], draw=draw)

    def checks(self, n: int) -> list[Values]:
        """All the full runs that check the surface for any trap."""
        narrow = (self.held_out(n, draw) for draw in range(self.sizes.held_out.get(n, 0)))
        return [*narrow, *(self._wide(n, draw) for draw in range(self.sizes.wide.get(n, 0)))]

    def _wide(self, n: int, draw: int) -> Values:
        if n > 2:
            return self._walked(monte_carlo.walked_wide, n, draw=draw)
        return self._values(calculations.held_out_wide, n, self.sizes.main[n], draw=draw)

    def impurity(self, series: str) -> Values:
        return self._values(calculations.impurity, *self.sizes.impurity, down=1, series=series)

    def even_levels(self, binding: float, basis: int | None = None, sigma: float = 0.1) -> Values:
        """Of a closed shell in a round trap."""
        n, usual, levels = self.sizes.shell
        settings: Values = {"levels": levels, "binding": binding, "sigma": sigma}
        return self._values(excited.even_levels, n, basis or usual, **settings)

    def imperfect(self, n: int, basis: int, level: int | list[int]) -> Values:
        return self._values(excited.imperfect, n, basis, level=level)

    def otoc(self, n: int, basis: int) -> Values:
        return self._values(calculations.otoc, n, basis, times=list(self.sizes.otoc_times[n]))

    def shots(self, n: int, time: float, space: str = "position") -> Values:
        size = self.sizes.shots if space == "position" else 1  # momenta are only drawn
        settings = {"time": time, "space": space, "size": size}
        return self._values(calculations.shots, n, self.sizes.main[n], **settings)

    def pair_spectrum(self, time: float, size: int) -> Values:
        return self._values(calculations.pair_spectrum, 3, self.sizes.main[3], time=time, size=size)

    def euler(self, equations: str, step: float = EULER_STEP) -> Values:
        settings = {"equations": equations, "step": step, "end": self.sizes.euler_end}
        return self._values(calculations.euler, 3, self.sizes.euler_basis, **settings)

    def everything(self) -> Iterator[Callable[[], Any]]:
        """A call for each result that a figure or the table reads."""
        for n in ATOMS:
            yield from (partial(self.ladder, n), partial(self.run, n, isotropic=True))
            yield from (partial(self.slope, n), partial(self.shots, n, 30))
            yield from (partial(self.svm, n, search) for search in ("pair_distance", "plain"))
            yield from (partial(self.svm, n, s, self.sizes.small_svm[n]) for s in SEARCHES)
            yield from (partial(self.otoc, n, basis) for basis in self.sizes.otoc_bases[n])
        yield from (partial(self.shots, 3, time) for time in self.sizes.shot_times)
        yield from (partial(self.shots, 3, time, "momentum") for time in (0, 5))
        largest, smallest = self.sizes.pair_functions[0], self.sizes.pair_functions[-1]
        yield from (partial(self.pair_spectrum, time, largest) for time in PAIR_TIMES)
        yield from (partial(self.pair_spectrum, time, smallest) for time in (0, 5))
        yield from (partial(self.euler, equations) for equations in EQUATIONS)
        yield from (partial(self.impurity, series) for series in calculations.IMPURITY)
        yield from (partial(self.even_levels, binding) for binding in self.sizes.bindings)
        yield from (partial(self.even_levels, *check) for check in self.sizes.shell_checks)
        yield from (partial(self.imperfect, *start) for start in self.sizes.imperfect)
        yield self.growth
        yield from (partial(self.flight, basis) for basis in self.sizes.rungs)
        yield from (partial(self.flight, self.sizes.rungs[0], sigma) for sigma in self.sizes.ranges)
        yield from (partial(self.echo, *settings) for settings in self.sizes.echoes)
        yield from (partial(self.eight_atoms, basis) for basis in self.sizes.eight_atoms)
        yield from (partial(self.ten_atoms, basis) for basis in self.sizes.ten_atoms)
        yield from (partial(self.walked, n) for n in self.sizes.walked)
        yield from (partial(self.walked_slope, n) for n in self.sizes.walked_slopes)
        yield from (partial(self.checks, n) for n in {**self.sizes.held_out, **self.sizes.wide})
        yield from (partial(self.walked_tweezer, n) for n in self.sizes.tweezers)
        yield from (partial(self.walked_ground, n) for n in self.sizes.walked_grounds)
        for n in self.sizes.closed_shells:
            yield from (partial(self.pairing, n, binding) for binding in self.sizes.paired)
            yield partial(self.pairing, n, CHECKED_BINDING, larger=True)
        for n in self.sizes.shell_levels:
            yield from (partial(self.walked_levels, n, binding) for binding in self.sizes.excited)
        yield from (partial(self.walked_energy, n) for n in range(2, self.sizes.staggered + 1))
        yield from (partial(self.walked_correlator, time) for time in CORRELATOR_TIMES)

    def _expansion(
        self,
        model: td.Model,
        times: np.ndarray,
        basis: int,
        kind: str = "expansion",
        start: td.GroundState | None = None,
    ) -> td.Run:
        def make(path: Path) -> None:
            run = td.simulate(model, times, basis, start=start, cache=self.cache, progress=True)
            run.save(path)

        return self._file("{}_{}+{}_{}.h5".format(kind, *model.atoms, basis), make, td.load)

    def _values(
        self, function: Callable[..., Values], n: int, basis: int, down: int = 0, **settings: Any
    ) -> Values:
        def values() -> Values:
            if "cache" in inspect.signature(function).parameters:
                return function(n, basis, **settings, cache=self.cache)
            return function(self.run(n, basis), **settings)

        return self._record(function, values, {"atoms": [n, down or n], "basis": basis, **settings})

    def _walked(self, function: Callable[..., Values], n: int, **settings: Any) -> Values:
        settings = self.sizes.monte_carlo._asdict() | settings
        values = partial(function, n, self.cache, **settings)
        return self._record(function, values, {"atoms": [n, settings.get("down", n)], **settings})

    def _record(
        self, function: Callable[..., Values], values: Callable[[], Values], settings: Values
    ) -> Values:
        def make(path: Path) -> None:
            record = {
                "command": "python -m experiments --runs",
                "version": td.__version__,
                "calculation": f"{function.__module__}.{function.__name__}",
                "settings": settings,
                "values": {name: np.asarray(value).tolist() for name, value in values().items()},
            }
            path.with_suffix(".part").write_text(json.dumps(record) + "\n", encoding="utf-8")
            path.with_suffix(".part").replace(path)

        def read(path: Path) -> Values:
            try:
                record = json.loads(path.read_text(encoding="utf-8"))
                is_same = record["settings"] == settings
            except (ValueError, KeyError, TypeError) as error:
                raise td.FileError(f"{path} is damaged: delete it, and it is made again") from error
            if not is_same:
                raise td.FileError(f"{path} has other settings: delete it, and it is made again")
            return {name: np.array(value) for name, value in record["values"].items()}

        words = [str(value) for value in settings.values() if not isinstance(value, list)]
        name = "_".join([function.__name__, "{}+{}".format(*settings["atoms"]), *words]).lower()
        return self._file(f"{name}.json", make, read)

    def _file(self, name: str, make: Callable[[Path], None], read: Callable[[Path], Any]) -> Any:
        if name not in self._known:
            if self.recompute or not (self.folder / name).exists():
                print(f"computing {name}", flush=True)
                self.folder.mkdir(parents=True, exist_ok=True)
                make(self.folder / name)
            self._known[name] = read(self.folder / name)
        return self._known[name]
