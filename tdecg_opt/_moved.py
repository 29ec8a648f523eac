"""Import paths of earlier releases, which lead to the modules that hold their names now."""

import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import sys
import types
from typing import Any

# Each folder or file that has moved, with the places that its contents went to.
MOVED = {
    "observables.sampling.shots": ["runs.shots"],
    **{name: [f"gaussians.{name}"] for name in ("basis", "integrals", "observables", "solvers")},
    "simulation.derivatives": ["runs.derivatives", "gaussians.derivatives", "gaussians.stages"],
    "simulation.execution": ["runs.execution"],
    "simulation": ["runs", "gaussians", "gaussians.stages", "gaussians.verbs"],
}
# Where to look for a name that has left its module.
HOMES = (".runs", ".runs.job", ".gaussians", ".gaussians.stages.cost", ".gaussians.stages.sum_rule")


def _place_of(name: str) -> str | None:
    path = name.removeprefix(f"{__package__}.")
    for old, places in MOVED.items():
        for place in places if path != name and f"{path}.".startswith(f"{old}.") else ():
            new = f"{__package__}.{place}{path[len(old) :]}"
            try:
                if importlib.util.find_spec(new):
                    return new
            except ModuleNotFoundError:
                continue
    return None


class _Alias(types.ModuleType):
    """It stands where a module stood, and hands out the names of that which took its place."""

    def __init__(self, name: str, place: str) -> None:
        super().__init__(name)
        new = importlib.import_module(place)
        public = [name for name in vars(new) if not name.startswith("_")]
        vars(self).update(__all__=getattr(new, "__all__", public), _homes=[place, *HOMES])

    def __getattr__(self, name: str) -> Any:
        for home in () if name.startswith("__") else self._homes:
            if hasattr(module := importlib.import_module(home, __package__), name):
                return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        """Importing a file must not hide the function of the same name."""
        if not (isinstance(value, _Alias) and name in self.__all__):
            super().__setattr__(name, value)


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """It is asked first, or a folder that an old checkout has left behind would be imported."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> Any:
        if not fullname.startswith(f"{__package__}."):
            return None
        present = importlib.machinery.PathFinder.find_spec(fullname, path)
        if (present and present.origin) or (place := _place_of(fullname)) is None:
            return None
        return importlib.machinery.ModuleSpec(fullname, self, loader_state=place, is_package=True)

    def create_module(self, spec: importlib.machinery.ModuleSpec) -> types.ModuleType:
        return _Alias(spec.name, spec.loader_state)

    def exec_module(self, module: types.ModuleType) -> None:
        pass


sys.meta_path.insert(0, _Finder())
