"""The interface of a release, as plain data. Run it in a checkout of one to record it:

python -m tests.released > tests/reference/interface.json
"""

import dataclasses
import importlib
import inspect
import json

import typer.main

PARTS = ["model", "basis", "integrals", "observables", "solvers", "simulation", "inference", "plot"]


def arguments(function):
    """The name, the kind and the default of each."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []

    def default(value):
        return None if value is inspect.Parameter.empty else repr(value) if is_plain(value) else "…"

    return [[p.name, p.kind.name, default(p.default)] for p in parameters]


def is_plain(value):
    return isinstance(value, int | float | str | tuple | None)


def interface():
    found = {}
    for part in ("", *(f".{part}" for part in PARTS)):
        module = importlib.import_module(f"tdecg_opt{part}")
        for name in module.__all__:
            value, path = getattr(module, name), f"td{part}.{name}"
            if not inspect.isclass(value):
                found[path] = arguments(value) if inspect.isfunction(value) else []
                continue
            fields = getattr(value, "_fields", None)
            found[path] = arguments(value.__new__ if fields else value.__init__)
            if dataclasses.is_dataclass(value):
                names = (field.name for field in dataclasses.fields(value))
                found |= {f"{path}.{own}": [] for own in names if not own.startswith("_")}
            for base in reversed(value.__mro__):
                for member, own in vars(base).items() if "tdecg_opt" in base.__module__ else ():
                    if not member.startswith("_"):
                        own = getattr(own, "method", own)  # Equinox wraps methods
                        found[f"{path}.{member}"] = (
                            arguments(own) if inspect.isfunction(own) else []
                        )
    app = importlib.import_module("tdecg_opt.cli.app").app
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            for flag in (*option.opts, *option.secondary_opts):
                found[f"tdecg {name} {flag}"] = [[flag, "OPTION", str(option.default)]]
    return found


if __name__ == "__main__":
    entries = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in interface().items())
    print("{", ",\n".join(entries), "}", sep="\n")
